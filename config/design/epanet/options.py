"""The [OPTIONS] of an `.inp` file: its units, and what governs friction and demand."""

from dataclasses import dataclass, replace

from mirab.config.design.epanet.document import Document, InpRow

FOOT_M = 0.3048
PSI_M = FOOT_M / 0.4333
PRESSURES_M = {
    "METERS": 1.0, "FEET": FOOT_M, "PSI": PSI_M, "KPA": PSI_M / 6.895, "BAR": PSI_M / 0.068948,
}  # fmt: skip
WATER_FT2_S = 1.1e-5

# Of each unit in a cubic foot a second. These are EPANET's own roundings, so that heads agree.
US_FLOWS = {"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837}
SI_FLOWS = {
    "LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317,
    "SI": 28.317,
}  # fmt: skip


@dataclass(frozen=True)
class Units:
    """What one of the file's units comes to."""

    flow_m3_s: float
    length_m: float = 1
    diameter_mm: float = 1
    pressure_m: float = 1


@dataclass(frozen=True)
class Options:
    units: Units
    darcy_weisbach: bool
    viscosity_m2_s: float
    demand_multiplier: float
    default_pattern: str


def read_options(document: Document) -> Options:
    units = _units(option(document, "UNIT"))
    for row in document.rows["OPTIONS"]:
        if row.id.upper() == "PRESSURE" and (name := row.word(1).upper()) in PRESSURES_M:
            units = replace(units, pressure_m=PRESSURES_M[name])
    friction = option(document, "HEADL")
    if friction and friction.word(1).upper() not in ("H-W", "D-W", "C-M"):
        raise friction.error(f'"{friction.word(1)}" is no head loss formula. Write H-W or D-W.')
    stated = given.positive(1, "value") if (given := option(document, "VISC")) else 1.0
    # EPANET takes a tiny viscosity as it stands, and any other as a multiple of water's.
    viscosity = stated * (WATER_FT2_S * FOOT_M**2 if stated > 1e-3 else units.length_m**2)
    multiplier, pattern = option(document, "DEMAND", "MULT"), option(document, "PATT")
    return Options(
        units,
        friction is not None and friction.word(1).upper() == "D-W",
        viscosity,
        multiplier.positive(2, "multiplier") if multiplier else 1,
        pattern.word(1) if pattern else "1",
    )


def option(document: Document, *beginnings: str) -> InpRow | None:
    """The last row whose words begin so, as EPANET matches them."""
    rows = (
        row
        for row in reversed(document.rows["OPTIONS"])
        if all(row.word(place).upper().startswith(word) for place, word in enumerate(beginnings))
    )
    return next(rows, None)


def _units(row: InpRow | None) -> Units:
    name = row.word(1).upper() if row else "GPM"
    if name in SI_FLOWS:
        return Units(FOOT_M**3 / SI_FLOWS[name])
    if row and name not in US_FLOWS:
        known = ", ".join(unit for unit in SI_FLOWS | US_FLOWS if unit != "SI")
        raise row.error(f'the unit "{row.word(1)}" is unknown. Write one of: {known}.')
    return Units(FOOT_M**3 / US_FLOWS[name], FOOT_M, 25.4, PSI_M)
