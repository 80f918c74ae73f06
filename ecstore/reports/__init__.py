"""One function for each question or action: a request in, a table with its notes out.

The command line and the HTTP API only translate, so they cannot disagree. Each takes its options from the
request's class: see `requests.py`.
"""
