"""Soil probes correct the balance, through a Kalman filter.

A probe reads the water around it, plus an offset of its own, plus noise. The offset stands for a
calibration error, or a field capacity other than the stated one: the two look alike. Keeping it
apart stops a probe that always reads low from calling for water for ever. All spreads are standard
deviations in m³/m³.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mirab.optimizers.crop.models.growth import stores
from mirab.optimizers.crop.records import Day, Floats, Layer, Planting, State, Store

SURFACE_CM = 15
"""Above this depth the sun dries the soil faster than any of the models can follow."""

# One set suits three field trials and every soil model; `benchmarks/probes.py` scores them.
_STATED_SPREAD = 0.007
_GUESSED_SPREAD = 0.08
_DAILY_DRIFT = 0.0033
_SHARE_OF_CHANGE_IN_DOUBT = 0.1
_FLUSHING_MM = 100
_ALIKE_WITHIN_CM = 40
_OFFSET_SPREAD = 0.035
_OFFSETS_ALIKE = 0.3
_NOISE = 0.004
_SURFACE_NOISE = 0.018
_UNSETTLED_NOISE = 0.035
_SENSED_CM = 30


@dataclass(frozen=True)
class ProbeReading:
    probe: str
    water_m3_m3: float
    settled: bool = True
    """False for some days after rain or watering, while the soil still drains."""


def layer_at(planting: Planting, depth_cm: float) -> Layer:
    layers = planting.soil.layers
    return next((layer for layer in layers if depth_cm <= layer.bottom_cm), layers[-1])


def content_at(planting: Planting, state: State, depth_cm: float) -> float:
    """The model's water at a depth, in m³/m³. A store lacks the same at all its depths."""
    slices = stores(planting, state.day)
    at = _store_at(slices, depth_cm)
    lack_mm = slices[at].field_capacity_mm - state.water_mm[at]
    return layer_at(planting, depth_cm).field_capacity - lack_mm / float(_thickness_mm(slices)[at])


class KalmanFilter:
    """What is known of the balance's errors and the probes' offsets, as a season goes by."""

    def __init__(self, planting: Planting, depths_cm: Mapping[str, float]) -> None:
        self._planting = planting
        self._depths_cm = depths_cm
        self.offsets = dict.fromkeys(depths_cm, 0.0)
        slices = stores(planting, 0)
        self._stores = len(slices)
        # Rows and columns: the content of each store, then the offset of each probe.
        self._covariance = np.zeros((len(slices) + len(depths_cm),) * 2)
        alike = _OFFSETS_ALIKE + (1 - _OFFSETS_ALIKE) * np.eye(len(depths_cm))
        self._covariance[self._stores :, self._stores :] = _OFFSET_SPREAD**2 * alike
        self._widen(slices, _STATED_SPREAD)

    def expected(self, state: State, probe: str) -> float:
        """What the probe should read."""
        return content_at(self._planting, state, self._depths_cm[probe]) + self.offsets[probe]

    def seen_depletion_mm(self, state: State, readings: Sequence[ProbeReading]) -> float:
        """The root zone's depletion by the probes alone, less their offsets."""
        lacks = {}
        for reading in readings:
            depth_cm = self._depths_cm[reading.probe]
            full = layer_at(self._planting, depth_cm).field_capacity + self.offsets[reading.probe]
            lacks[depth_cm] = full - reading.water_m3_m3
        slices, depths_cm = stores(self._planting, state.day), sorted(lacks)
        lack = np.interp(_middles_cm(slices), depths_cm, [lacks[cm] for cm in depths_cm])
        return float(np.sum(lack * _thickness_mm(slices) * [store.rooted for store in slices]))

    def restart(self, state: State, *, guessed: bool) -> None:
        """The soil's water has been set from outside: stated by the farmer, or guessed."""
        self._shrink(0)
        spread = _GUESSED_SPREAD if guessed else _STATED_SPREAD
        self._widen(stores(self._planting, state.day), spread)

    def age(self, before: State, day: Day) -> None:
        """A day makes the balance less sure, unless it drains: then the soil is surely full."""
        old, new = stores(self._planting, before.day), stores(self._planting, day.state.day)
        change = _lack(new, day.state) - _lack(old, before)
        self._shrink(math.exp(-day.drainage_mm / _FLUSHING_MM))
        drift = _DAILY_DRIFT * np.array([_coarseness(store) for store in new])
        self._widen(new, np.hypot(drift, _SHARE_OF_CHANGE_IN_DOUBT * change))

    def correct(self, state: State, readings: Sequence[ProbeReading]) -> State:
        """Move the state toward the readings, as far as their trust and the balance's allow."""
        slices = stores(self._planting, state.day)
        sees = np.zeros((len(readings), len(self._covariance)))
        noise = np.zeros(len(readings))
        for row, reading in enumerate(readings):
            depth_cm = self._depths_cm[reading.probe]
            at = _store_at(slices, depth_cm)
            sees[row, [at, self._stores + list(self.offsets).index(reading.probe)]] = 1
            noise[row] = _noise(reading, depth_cm, slices[at])
        surprise = [each.water_m3_m3 - self.expected(state, each.probe) for each in readings]
        return self._move(state, slices, self._learn(sees, noise) @ surprise)

    def _learn(self, sees: Floats, noise: Floats) -> Floats:
        """Narrow the covariance by some observations, and give their Kalman gain."""
        seen = sees @ self._covariance
        gain = np.asarray(np.linalg.solve(seen @ sees.T + np.diag(noise**2), seen).T, np.float64)
        self._covariance -= gain @ seen
        return gain

    def _move(self, state: State, slices: Sequence[Store], step: Floats) -> State:
        """What a store can neither hold nor lose goes to the offsets of the probes in it."""
        thickness_mm = _thickness_mm(slices)
        wanted_mm = state.water_mm + step[: self._stores] * thickness_mm
        least_mm = np.minimum(state.water_mm, [store.wilting_point_mm for store in slices])
        water_mm = np.clip(wanted_mm, least_mm, [store.field_capacity_mm for store in slices])
        spilt = (wanted_mm - water_mm) / thickness_mm
        for probe, own in zip(self.offsets, step[self._stores :], strict=True):
            self.offsets[probe] += float(own + spilt[_store_at(slices, self._depths_cm[probe])])
        # A store that spilt is now known to be full.
        full = np.flatnonzero(spilt > 1e-9)
        self._learn(np.eye(len(step))[full], np.full(len(full), _NOISE))
        return replace(state, water_mm=tuple(water_mm.tolist()))

    def _shrink(self, share: float) -> None:
        self._covariance[: self._stores] *= share
        self._covariance[:, : self._stores] *= share

    def _widen(self, slices: Sequence[Store], spread: Floats | float) -> None:
        middles_cm = _middles_cm(slices)
        alike = np.exp(-np.abs(middles_cm[:, None] - middles_cm) / _ALIKE_WITHIN_CM)
        self._covariance[: self._stores, : self._stores] += alike * np.outer(spread, spread)


def _noise(reading: ProbeReading, depth_cm: float, store: Store) -> float:
    own = _SURFACE_NOISE if depth_cm < SURFACE_CM else _NOISE * _coarseness(store)
    return own if reading.settled else math.hypot(own, _UNSETTLED_NOISE)


def _coarseness(store: Store) -> float:
    """One number describes a thick store less well than a thin one."""
    return math.sqrt(max((store.bottom_cm - store.top_cm) / _SENSED_CM, 1))


def _store_at(slices: Sequence[Store], depth_cm: float) -> int:
    depth_cm = min(depth_cm, slices[-1].bottom_cm)
    return next(at for at, store in enumerate(slices) if depth_cm <= store.bottom_cm)


def _middles_cm(slices: Sequence[Store]) -> Floats:
    return np.array([(store.top_cm + store.bottom_cm) / 2 for store in slices])


def _thickness_mm(slices: Sequence[Store]) -> Floats:
    # The store below the roots vanishes as they reach their full depth.
    return np.array([max(10 * (store.bottom_cm - store.top_cm), 1e-6) for store in slices])


def _lack(slices: Sequence[Store], state: State) -> Floats:
    full_mm = np.array([store.field_capacity_mm for store in slices])
    return np.asarray((full_mm - state.water_mm) / _thickness_mm(slices), np.float64)
