"""A relay that is wired to one of the Raspberry Pi's own pins."""

from mirab.config.site.valve import ValveConfig
from mirab.config.valve_products import GpioInterface, Product


def interface(valve: ValveConfig, _site_id: str) -> GpioInterface:
    caution = "Run Mirab under its systemd unit, and fit a resistor that pulls the pin to off."
    return GpioInterface(valve.pin or 0, bool(valve.active_low), caution)


PRODUCT = Product(
    interface,
    required_keys="pin active_low",
    starter_keys="pin = 17  # the GPIO number (BCM)\nactive_low = true  # as most relay boards are",
)
