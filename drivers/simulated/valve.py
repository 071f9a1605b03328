"""The former home of `SimulatedValve`."""

from mirab.drivers.simulated.farm import SimulatedValve as SimulatedValve
