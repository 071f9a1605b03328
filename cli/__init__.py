"""The `mirab` command, with one file for each terminal command.

A command parses its arguments, calls the folders below, and prints. It imports those folders inside
its function, so that `mirab --help` starts quickly.
"""
