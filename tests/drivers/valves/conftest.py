import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from mirab.drivers.valves import gpio


@pytest.fixture(autouse=True)
def mock_pins(monkeypatch):
    claimed = {}
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    monkeypatch.setattr(gpio, "_claimed", claimed)
    yield
    for output in claimed.values():
        output.close()
    Device.pin_factory.reset()
