"""Read and write EPANET's `.inp` files."""

from mirab.config.design.epanet.reader import NetworkFile, read_network
from mirab.config.design.epanet.writer import network_text

__all__ = ["NetworkFile", "network_text", "read_network"]
