"""Recognise units as people spell them, and convert between them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_FOOT_M = 0.3048
_GALLON_M3 = 0.003785411784
_ACRE_M2 = 4046.8564224

# For each measure, the size of each unit. The first spelling is the one that messages show.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "mm|millimetre|millimeter|mm/day|mm/d|mm d-1|mm day-1|l/m2|kg/m2|毫米": 0.001,
        "cm|centimetre|centimeter|cm/day|厘米": 0.01,
        "m|metre|meter|米": 1,
        "km|kilometre|kilometer|公里|千米": 1000,
        "in|inch|inches|in/day|inch/day": 0.0254,
        "ft|foot|feet": _FOOT_M,
        "mi|mile": 1609.344,
    },
    "area": {
        "ha|hectare|hm2|公顷": 10_000,
        "m2|平方米": 1,
        "mu|亩": 10_000 / 15,
        "acre|ac": _ACRE_M2,
        "ft2|sq ft": _FOOT_M**2,
    },
    "volume": {
        "m3|立方米|方": 1,
        "L|litre|liter|升": 0.001,
        "gal|gallon": _GALLON_M3,
        "ft3": _FOOT_M**3,
        "acre-ft|ac-ft|af": _ACRE_M2 * _FOOT_M,
        "万m3|万立方米|万方": 10_000,
    },
    "flow": {
        "m3/s|m3 s-1|cumec|立方米/秒": 1,
        "m3/h|m3/hr|m3 h-1|立方米/小时": 1 / 3600,
        "L/s|lps|升/秒": 0.001,
        "L/min|lpm": 0.001 / 60,
        "L/h|L/hr|lph": 0.001 / 3600,
        "gal/min|gpm": _GALLON_M3 / 60,
        "gal/h|gph": _GALLON_M3 / 3600,
        "ft3/s|cfs": _FOOT_M**3,
    },
    "speed": {
        "m/s|m s-1|mps|meters/second|metres/second|米/秒": 1,
        "km/h|km/hr|kph": 1 / 3.6,
        "mph|mi/h|mp/h": 0.44704,
        "kn|kt|knot": 1852 / 3600,
        "km/day|km/d": 1 / 86.4,
        "mi/day|miles/day": 1609.344 / 86_400,
    },
    "temperature": {
        "°C|deg C|degrees C|celsius|摄氏度": 1,
        "°F|deg F|degrees F|fahrenheit": 5 / 9,
        "K|kelvin": 1,
    },
    "fraction": {"%|percent|vol%|%vol": 0.01, "m3/m3|cm3/cm3|m3 m-3|fraction": 1},
    "pressure": {
        "kPa": 1,
        "hPa|mbar|mb": 0.1,
        "Pa": 0.001,
        "MPa": 1000,
        "bar": 100,
        "psi": 6.894757,
    },
    "sunlight": {
        "MJ/m2|MJ/m2/day|MJ/m2/d|MJ m-2|MJ m-2 d-1|MJ m-2 day-1": 1,
        "W/m2|W m-2|Wpm2|W/sq.m": 0.0864,  # as the mean of a whole day
        "kWh/m2|kWh/m2/day|kW-hr/m2/day": 3.6,
        "J/cm2": 0.01,
        "Ly|Ly/day|langley": 0.04184,
    },
    "duration": {
        "h|hr|hour|小时": 3600,
        "min|minute|分钟": 60,
        "s|sec|second|秒": 1,
        "d|day|天": 86_400,
    },
    "price by length": {"per m|per metre|per meter|元/m|元/米": 1, "per ft|per foot": 1 / _FOOT_M},
}
_ZEROS = {"°F": 32.0, "K": 273.15}


class UnknownUnitError(ValueError):
    """A unit that is unknown or measures the wrong thing. The message lists the valid units."""


class _Unit(NamedTuple):
    measure: str
    symbol: str
    size: float


def name_words(text: str) -> list[str]:
    """Split a name or a unit into lower-case words, without punctuation."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("%", " pct ")
    return re.findall(r"[^\W_]+", plain)


@lru_cache(maxsize=2048)
def name_key(text: str) -> str:
    """Return a name or a unit without case, spaces or punctuation, for comparing spellings."""
    return "".join(name_words(text))


_UNITS = {
    name_key(spelling): _Unit(measure, spellings.split("|")[0], size)
    for measure, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split("|")
}


@lru_cache(maxsize=256)
def _find_unit(spelling: str) -> _Unit | None:
    key = name_key(spelling)
    plural = len(key) > 3 and key.endswith("s")
    return _UNITS.get(key) or (_UNITS.get(key[:-1]) if plural else None)


def measure_of(unit: str) -> str | None:
    """Return what a unit measures, such as "length", or None if the unit is unknown."""
    found = _find_unit(unit)
    return found.measure if found else None


def units_like(unit: str) -> str:
    """Return the units that measure the same thing, as a list for a message."""
    return ", ".join(spellings.split("|")[0] for spellings in _SIZES[measure_of(unit) or unit])


def convert(value: float, unit: str, to: str) -> float:
    """Convert a value between units: `convert(1, "in", "mm")` is 25.4.

    The spelling is free: `m³/h`, `m3_h` and `M3/H` are the same unit.
    """
    source, target = _find_unit(unit), _find_unit(to)
    if source is None or target is None or source.measure != target.measure:
        raise UnknownUnitError(f'"{unit}" is not a unit for this. Use one of: {units_like(to)}')
    if source == target:
        return value
    size = (value - _ZEROS.get(source.symbol, 0)) * source.size / target.size
    # Without rounding, floating-point error would make 2.54 cm differ from 1 in.
    return float(f"{size + _ZEROS.get(target.symbol, 0):.13g}")
