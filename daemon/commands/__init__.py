"""Carry out people's commands. `mirab.domain.commands` declares them."""
