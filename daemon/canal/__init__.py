"""Canals as they run, and the orders and turns by which farms and canals meet."""

from mirab.daemon.canal.canals import Canals, shut_head_gates
from mirab.daemon.canal.orders import FieldTurn, Orders
from mirab.daemon.canal.overview import stored_views

__all__ = ["Canals", "FieldTurn", "Orders", "shut_head_gates", "stored_views"]
