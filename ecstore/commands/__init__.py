"""The subcommands: flags to a request, and a table to the terminal. They hold no rule."""
