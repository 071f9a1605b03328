"""The canal's side of ordering: keep each field's latest order, and sum them for each outlet."""

from collections.abc import Mapping
from datetime import date

from mirab.config.canal.layout import Gate
from mirab.daemon.canal.orders.messages import Order, decode_if_new
from mirab.drivers.link import Message

_MOST_FIELDS_PER_OUTLET = 100


def store_order(orders: dict[str, Order], field: str, message: Message) -> None:
    """Put a field's order among those of its outlet. An empty message withdraws the order."""
    has_room = field in orders or len(orders) < _MOST_FIELDS_PER_OUTLET
    if not message.payload:
        orders.pop(field, None)
    elif has_room and (order := decode_if_new(message, Order, orders.get(field))):
        orders[field] = order


def sum_field_order(order: Order, first: date, end: date) -> float:
    """Return the m³ that one field has ordered for the days from `first` to before `end`."""
    return sum(water.volume_m3 for water in order.irrigations if first <= water.date < end)


def sum_orders(
    outlet: Gate, fields_m3: Mapping[str, float], keepers_orders_m3: Mapping[str, float]
) -> float:
    """Return the m³ that is ordered at an outlet for one rotation.

    That is the sum of its fields' volumes. If no field has ordered, it is the keeper's order, or
    else the volume in the table of outlets.
    """
    if fields_m3:
        return sum(fields_m3.values())
    return keepers_orders_m3.get(outlet.id, outlet.volume_m3)
