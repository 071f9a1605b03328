"""What farms and canals tell each other: orders one way, turns the other.

Each writes only under its own site's topics, so a broker's ACL vouches for the sender.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, TypeVar
from urllib.parse import unquote

from pydantic import AfterValidator, AwareDatetime, Field, ValidationError

from mirab.domain.topics import topic
from mirab.drivers.link import Message
from mirab.storage.ledger import decode

_OVERTAKEN_WITHIN = timedelta(hours=1)


def _of_our_era(moment: datetime) -> datetime:
    if not 1971 <= moment.year <= 2200:
        raise ValueError("no farm plans for that year")
    return moment


Moment = Annotated[AwareDatetime, AfterValidator(_of_our_era)]
Volume = Annotated[float, Field(ge=0, le=1e10)]


@dataclass(frozen=True)
class OrderedWater:
    date: date
    volume_m3: Volume


@dataclass(frozen=True)
class Order:
    issued: Moment
    irrigations: tuple[OrderedWater, ...]


@dataclass(frozen=True)
class Delivery:
    start: Moment
    end: Moment
    volume_m3: Annotated[float, Field(ge=-1e10, le=1e10)]


@dataclass(frozen=True)
class OutletRotation:
    start: Moment
    orders_m3: dict[str, Volume]
    """By `field_key`. The outlet's water is shared in these proportions."""
    deliveries: tuple[Delivery, ...]
    turns: tuple[Delivery, ...]
    """The water that is coming or still to come."""


@dataclass(frozen=True)
class OutletTurns:
    issued: Moment
    known_until: Moment
    """Before this there will be no turns but these. From then on, water can still be ordered."""
    rotations: tuple[OutletRotation, ...]


Payload = TypeVar("Payload", Order, OutletTurns)


def field_key(site_id: str, field_id: str) -> str:
    return topic(site_id, field_id).removeprefix("mirab/")


def order_topic(farm: str, canal_site: str, canal: str, outlet: str, field_id: str) -> str:
    return topic(farm, "order", canal_site, canal, outlet, field_id)


def orders_filter(canal_site: str, canal: str) -> str:
    return topic(canal_site, canal).replace("mirab/", "mirab/+/order/", 1) + "/+/+"


def ordered_for(order: Message) -> tuple[str, str]:
    """The outlet, and the key of the field, that an order's topic names."""
    _, farm, *_, outlet, field_id = order.topic.split("/")
    return unquote(outlet), f"{farm}/{field_id}"


def turns_topic(canal_site: str, canal: str, outlet: str) -> str:
    return topic(canal_site, "canal", canal, "outlet", outlet, "turns")


def news_in(message: Message, kind: type[Payload], held: Payload | None) -> Payload | None:
    """None if it cannot be read, or was overtaken by the one that is held."""
    try:
        payload = decode(message.payload.decode(errors="replace"), kind)
    except ValidationError:
        return None
    # One that seems far older comes from a clock that was set back, and is in truth the latest.
    overtaken = held and timedelta(0) < held.issued - payload.issued < _OVERTAKEN_WITHIN
    return None if overtaken and not message.retained else payload
