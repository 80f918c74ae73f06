"""The log as one process knows it: its checked events, and their index."""
