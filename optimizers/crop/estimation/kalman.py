"""Correct the water balance with soil probes, through a Kalman filter.

A probe reads the water around it, plus an offset of its own, plus noise. The offset stands for a
calibration error or a wrong field capacity; the two cannot be told apart. Because the offset is
estimated separately, a probe that always reads low does not cause watering for ever. Constants that
end in `_SD` or `_NOISE` are standard deviations in m³/m³.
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
_STATED_SD = 0.007
_GUESSED_SD = 0.08
_DAILY_DRIFT_SD = 0.0033
_RELATIVE_MODEL_ERROR = 0.1
_FLUSHING_MM = 100
_CORRELATION_LENGTH_CM = 40
_OFFSET_SD = 0.035
_OFFSET_CORRELATION = 0.3
_NOISE = 0.004
_SURFACE_NOISE = 0.018
_UNSETTLED_NOISE = 0.035
_SENSED_CM = 30


@dataclass(frozen=True)
class ProbeReading:
    """One probe's water content on one day."""

    probe: str
    water_m3_m3: float
    settled: bool = True
    """False for some days after rain or watering, while the soil still drains."""
    scatter: float = 0.0
    """The standard deviation of this probe's readings from one day to the next."""


def layer_at(planting: Planting, depth_cm: float) -> Layer:
    """Return the soil layer at a depth, or the last layer if the depth is below the profile."""
    layers = planting.soil.layers
    return next((layer for layer in layers if depth_cm <= layer.bottom_cm), layers[-1])


def content_at(planting: Planting, state: State, depth_cm: float) -> float:
    """Return the model's water content at a depth, in m³/m³.

    A store's deficit is taken to be the same at all its depths.
    """
    slices = stores(planting, state.day)
    at = _store_at(slices, depth_cm)
    deficit_mm = slices[at].field_capacity_mm - state.water_mm[at]
    deficit = deficit_mm / float(_thickness_mm(slices)[at])
    return layer_at(planting, depth_cm).field_capacity - deficit


class KalmanFilter:
    """Tracks the errors of the water balance and the offsets of the probes through a season."""

    def __init__(self, planting: Planting, depths_cm: Mapping[str, float]) -> None:
        self._planting = planting
        self._depths_cm = depths_cm
        self.offsets = dict.fromkeys(depths_cm, 0.0)
        slices = stores(planting, 0)
        self._stores = len(slices)
        # Rows and columns: the content of each store, then the offset of each probe.
        self._covariance = np.zeros((len(slices) + len(depths_cm),) * 2)
        correlation = _OFFSET_CORRELATION + (1 - _OFFSET_CORRELATION) * np.eye(len(depths_cm))
        self._covariance[self._stores :, self._stores :] = _OFFSET_SD**2 * correlation
        self._add_variance(slices, _STATED_SD)

    def expected(self, state: State, probe: str) -> float:
        """Return the reading that a probe should give, in m³/m³."""
        return content_at(self._planting, state, self._depths_cm[probe]) + self.offsets[probe]

    def measured_depletion_mm(self, state: State, readings: Sequence[ProbeReading]) -> float:
        """Return the root zone's depletion from the readings alone, less the probes' offsets."""
        deficits = {}
        for reading in readings:
            depth_cm = self._depths_cm[reading.probe]
            full = layer_at(self._planting, depth_cm).field_capacity + self.offsets[reading.probe]
            deficits[depth_cm] = full - reading.water_m3_m3
        slices, depths_cm = stores(self._planting, state.day), sorted(deficits)
        deficit = np.interp(_middles_cm(slices), depths_cm, [deficits[cm] for cm in depths_cm])
        return float(np.sum(deficit * _thickness_mm(slices) * [store.rooted for store in slices]))

    def restart(self, state: State, *, guessed: bool) -> None:
        """Reset the uncertainty after the soil's water was stated by the farmer, or guessed."""
        self._scale_errors(0)
        sd = _GUESSED_SD if guessed else _STATED_SD
        self._add_variance(stores(self._planting, state.day), sd)

    def predict(self, before: State, day: Day) -> None:
        """Add the uncertainty of one simulated day.

        Drainage lowers the uncertainty, because a soil that drains is known to be full.
        """
        old, new = stores(self._planting, before.day), stores(self._planting, day.state.day)
        change = _deficit(new, day.state) - _deficit(old, before)
        self._scale_errors(math.exp(-day.drainage_mm / _FLUSHING_MM))
        drift = _DAILY_DRIFT_SD * np.array([_coarseness(store) for store in new])
        self._add_variance(new, np.hypot(drift, _RELATIVE_MODEL_ERROR * change))

    def correct(self, state: State, readings: Sequence[ProbeReading]) -> State:
        """Return the state moved towards the readings, by as much as the uncertainties allow."""
        slices = stores(self._planting, state.day)
        observed = np.zeros((len(readings), len(self._covariance)))
        noise = np.zeros(len(readings))
        for row, reading in enumerate(readings):
            depth_cm = self._depths_cm[reading.probe]
            at = _store_at(slices, depth_cm)
            observed[row, [at, self._stores + list(self.offsets).index(reading.probe)]] = 1
            noise[row] = _noise(reading, depth_cm, slices[at])
        innovation = [r.water_m3_m3 - self.expected(state, r.probe) for r in readings]
        return self._apply(state, slices, self._update(observed, noise) @ innovation)

    def _update(self, observed: Floats, noise: Floats) -> Floats:
        """Reduce the covariance by some observations, and return their Kalman gain."""
        projected = observed @ self._covariance
        innovation_covariance = projected @ observed.T + np.diag(noise**2)
        gain = np.asarray(np.linalg.solve(innovation_covariance, projected).T, np.float64)
        self._covariance -= gain @ projected
        return gain

    def _apply(self, state: State, slices: Sequence[Store], step: Floats) -> State:
        """Apply a correction to the state.

        What a store can neither hold nor lose goes to the offsets of the probes in that store.
        """
        thickness_mm = _thickness_mm(slices)
        wanted_mm = state.water_mm + step[: self._stores] * thickness_mm
        least_mm = np.minimum(state.water_mm, [store.wilting_point_mm for store in slices])
        water_mm = np.clip(wanted_mm, least_mm, [store.field_capacity_mm for store in slices])
        excess = (wanted_mm - water_mm) / thickness_mm
        for probe, own in zip(self.offsets, step[self._stores :], strict=True):
            self.offsets[probe] += float(own + excess[_store_at(slices, self._depths_cm[probe])])
        # A store that overflowed is now known to be full.
        full = np.flatnonzero(excess > 1e-9)
        self._update(np.eye(len(step))[full], np.full(len(full), _NOISE))
        return replace(state, water_mm=tuple(water_mm.tolist()))

    def _scale_errors(self, share: float) -> None:
        self._covariance[: self._stores] *= share
        self._covariance[:, : self._stores] *= share

    def _add_variance(self, slices: Sequence[Store], sd: Floats | float) -> None:
        middles_cm = _middles_cm(slices)
        correlation = np.exp(-np.abs(middles_cm[:, None] - middles_cm) / _CORRELATION_LENGTH_CM)
        self._covariance[: self._stores, : self._stores] += correlation * np.outer(sd, sd)


def _noise(reading: ProbeReading, depth_cm: float, store: Store) -> float:
    own = _SURFACE_NOISE if depth_cm < SURFACE_CM else _NOISE * _coarseness(store)
    return math.hypot(own, reading.scatter, 0 if reading.settled else _UNSETTLED_NOISE)


def _coarseness(store: Store) -> float:
    """Return a factor on a store's errors. One number describes a thick store less well."""
    return math.sqrt(max((store.bottom_cm - store.top_cm) / _SENSED_CM, 1))


def _store_at(slices: Sequence[Store], depth_cm: float) -> int:
    depth_cm = min(depth_cm, slices[-1].bottom_cm)
    return next(at for at, store in enumerate(slices) if depth_cm <= store.bottom_cm)


def _middles_cm(slices: Sequence[Store]) -> Floats:
    return np.array([(store.top_cm + store.bottom_cm) / 2 for store in slices])


def _thickness_mm(slices: Sequence[Store]) -> Floats:
    # The store below the roots vanishes as they reach their full depth.
    return np.array([max(10 * (store.bottom_cm - store.top_cm), 1e-6) for store in slices])


def _deficit(slices: Sequence[Store], state: State) -> Floats:
    full_mm = np.array([store.field_capacity_mm for store in slices])
    return np.asarray((full_mm - state.water_mm) / _thickness_mm(slices), np.float64)
