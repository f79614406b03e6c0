"""One module for each command, with a function of the same name.

Each imports what it needs when it runs, so that `--help` is quick.
"""
