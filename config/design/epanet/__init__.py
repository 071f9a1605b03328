"""EPANET's `.inp` files."""

from mirab.config.design.epanet.reader import NetworkFile, read_network
from mirab.config.design.epanet.writer import rewritten

__all__ = ["NetworkFile", "read_network", "rewritten"]
