"""The `mirab` command: parses, calls, prints."""
