"""One module a command: `run(arguments)` returns plain data, and `describe` words it for people."""
