"""Write DSSAT's input files. They are of fixed width: a value ends where its heading ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.judges.cases import EFFICIENCY, Schedule, Season
from benchmarks.judges.places import PLACES, water_contents

_BOTTOMS_CM = (5, 15, 30, 45, 60, 90, 120, 150, 180)
_SPAN_DAYS = 240
_RULE_MM = 40


@dataclass(frozen=True)
class DssatCrop:
    code: str
    module: str
    plants_m2: float
    row_cm: int
    seed_kg_ha: int = -99
    """For seed tubers and transplants."""
    transplanted: bool = False
    matures: bool = True
    """If not, it is harvested at the end of the case's season."""
    yield_column: str = "HWAM"


CROPS = {
    "barley": DssatCrop("BA", "CSCER", 200, 18),
    "cabbage": DssatCrop("CB", "CRGRO", 4, 60, 3, True, matures=False, yield_column="CWAM"),
    "cotton": DssatCrop("CO", "CRGRO", 10, 100),
    "dry_bean": DssatCrop("BN", "CRGRO", 25, 50),
    "groundnut": DssatCrop("PN", "CRGRO", 13, 76),
    "maize": DssatCrop("MZ", "MZCER", 7.5, 76),
    "potato": DssatCrop("PT", "PTSUB", 4.8, 71, 960, matures=False),
    "sorghum": DssatCrop("SG", "SGCER", 15, 60),
    "soybean": DssatCrop("SB", "CRGRO", 35, 50),
    "spring_wheat": DssatCrop("WH", "CSCER", 250, 18),
    "sugar_beet": DssatCrop("BS", "BSCER", 10, 50, matures=False),
    "sunflower": DssatCrop("SU", "CRGRO", 6, 70),
    "tomato": DssatCrop("TM", "CRGRO", 2.5, 120, 3, transplanted=True),
    "winter_wheat": DssatCrop("WH", "CSCER", 250, 18),
}


def profile(crop: DssatCrop, folder: Path) -> str:
    """Return the file that tells DSSAT where its other files are."""
    places = {"WED": "", f"M{crop.code}": f" dscsm048 {crop.module}048", "CRD": "/Genotype"}
    places |= {"PSD": "/Pest", "SLD": "", "STD": "/StandardData"}
    return "".join(f"{key}    {folder}{rest}\n" for key, rest in places.items())


@cache
def weather(season: Season) -> str:
    """Return the weather file.

    DSSAT takes no reference ET. Sunlight and dew point are estimated as in FAO-56, and the wind is
    the one that then gives the record's reference ET.
    """
    place, days = PLACES[season.case.place], season.weather(-2, _SPAN_DAYS)
    low_c, et0_mm = days["tmin_c"].to_numpy(), days["et0_mm"].to_numpy()
    high_c, dew_c = np.maximum(days["tmax_c"].to_numpy(), low_c + 0.2), low_c - 1
    top_mj_m2 = _extraterrestrial_mj_m2(days.index.day_of_year.to_numpy(), place.latitude)
    clearness = np.minimum(0.16 * np.sqrt(np.maximum(high_c - low_c, 1)), 0.76)
    sun_mj_m2, mean_c, vapour_kpa = clearness * top_mj_m2, (low_c + high_c) / 2, _vapour_kpa(dew_c)
    emitted = 4.903e-9 * (mean_c + 273.2) ** 4 * (0.34 - 0.14 * np.sqrt(vapour_kpa))
    net_mj_m2 = 0.77 * sun_mj_m2 - emitted * (1.35 * np.clip(clearness / 0.76, 0.3, 1) - 0.35)
    slope = 4098 * _vapour_kpa(mean_c) / (mean_c + 237.3) ** 2
    gamma = 0.0674 * (1 - 0.0065 * place.elevation_m / 293) ** 5.26
    deficit_kpa = (_vapour_kpa(low_c) + _vapour_kpa(high_c)) / 2 - vapour_kpa
    winds = np.arange(0.4, 7, 0.1)[:, None]
    top = 0.408 * slope * net_mj_m2 + gamma * 900 / (mean_c + 273) * winds * deficit_kpa
    error_mm = abs(top / (slope + gamma * (1 + 0.34 * winds)) - et0_mm)
    wind_km = 86.4 * winds[error_mm.argmin(axis=0), 0]
    values = np.round([np.maximum(sun_mj_m2, 1), high_c, low_c, days["rain_mm"], dew_c, wind_km], 1)
    station = ["SITE", place.latitude, 0, place.elevation_m, 15.0, 20.0, 2.0, 2.0]
    return (
        "*WEATHER DATA : case\n\n"
        + _table("@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT", station)
        + _table(
            "@DATE  SRAD  TMAX  TMIN  RAIN  DEWP  WIND",
            *zip(days.index.strftime("%y%j"), *values, strict=True),
        )
    )


def _extraterrestrial_mj_m2(day_of_year: np.ndarray, latitude: float) -> np.ndarray:
    """FAO-56, equation 21."""
    angle, phi = 2 * np.pi * day_of_year / 365, np.radians(latitude)
    delta = 0.409 * np.sin(angle - 1.39)
    omega = np.arccos(-np.tan(phi) * np.tan(delta))
    height = omega * np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.sin(omega)
    return 37.59 * (1 + 0.033 * np.cos(angle)) * height


def _vapour_kpa(air_c: np.ndarray) -> np.ndarray:
    return 0.6108 * np.exp(17.27 * air_c / (air_c + 237.3))


def soil(season: Season) -> str:
    wilting, full = water_contents(season.case.soil)
    saturated = round(max(full + 0.11, 0.41), 3)
    layers = []
    for top, bottom in pairwise((0, *_BOTTOMS_CM)):
        rooting = 1.0 if bottom <= 15 else round(np.exp(-(top + bottom) / 100), 3)
        layers.append([bottom, -99, wilting, full, saturated, rooting, -99, 1.35, 0.8, 20, 35, 0])
    return (
        "*SOILS\n\n*XX00000001  case        L       180 case\n"
        "@SITE        COUNTRY          LAT     LONG SCS FAMILY\n"
        " case        none           0.000    0.000 none\n"
        + _table(
            "@ SCOM  SALB  SLU1  SLDR  SLRO  SLNF  SLPF  SMHB  SMPX  SMKE",
            ["BN", 0.13, 8.0, 0.5, 70.0, 1.0, 1.0, "IB001", "IB001", "IB001"],
        )
        + _table(
            "@  SLB  SLMH  SLLL  SDUL  SSAT  SRGF  SSKS  SBDM  SLOC  SLCL  SLSI  SLCF", *layers
        )
    )


def experiment(season: Season, treatments: Sequence[Schedule | int]) -> str:
    """Return an experiment whose treatments are schedules, or thresholds of the automatic rule."""
    crop = CROPS[season.case.crop]
    levels = [
        f"{n:2} 1 0 0 {'case':25}  1  1  0  1  1{0 if isinstance(each, int) else n:3}"
        f"  0  0  0  0  0{int(not crop.matures):3}{n:3}\n"
        for n, each in enumerate(treatments, 1)
    ]
    irrigation = [
        _irrigation(season, n, each) for n, each in enumerate(treatments, 1) if type(each) is dict
    ]
    sections = {
        "EXP.DETAILS: case": "",
        "TREATMENTS": "@N R O C TNAME.................... CU FL SA IC MP MI MF MR MC MT ME MH SM\n"
        + "".join(levels),
        **_field_sections(season, crop),
        "IRRIGATION AND WATER MANAGEMENT": "".join(irrigation),
        "HARVEST DETAILS": _table(
            "@H HDATE  HSTG  HCOM HSIZE   HPC  HBPC",
            [1, _date(season, season.case.days), "GS000", -99, -99, -99, -99],
        ),
        "SIMULATION CONTROLS": "\n".join(
            _controls(season, crop, n, each) for n, each in enumerate(treatments, 1)
        ),
    }
    return "".join(f"*{title}\n{text}\n" for title, text in sections.items())


def _field_sections(season: Season, crop: DssatCrop) -> dict[str, str]:
    sown, (_, full) = _date(season, 0), water_contents(season.case.soil)
    method, age, warmth = ("T", 28, 25) if crop.transplanted else ("S", -99, -99)
    plants = [crop.plants_m2, crop.plants_m2, method, "R", crop.row_cm, 0, 5, crop.seed_kg_ha]
    return {
        "CULTIVARS": _table("@C CR INGENO CNAME", [1, crop.code, season.case.variety, "case"]),
        "FIELDS": "@L ID_FIELD WSTA....  FLSA  FLOB  FLDT  FLDD  FLDS  FLST SLTX  SLDP  ID_SOIL\n"
        " 1 SITE0001 SITE0001     0     0 DR000     0     0 00000 -99    180  XX00000001\n"
        + _table(
            "@L ...........XCRD ...........YCRD .....ELEV .............AREA .SLEN .FLWR .SLAS",
            [1, 0, 0, 0, 0, 0, 0, 0],
        ),
        "INITIAL CONDITIONS": _table(
            "@C   PCR ICDAT  ICRT  ICND  ICRN  ICRE  ICWD ICRES ICREN ICREP ICRIP ICRID",
            [1, "MZ", sown, 100, 0, 1, 1, -99, 0, 0, 0, 100, 15],
        )
        + _table("@C  ICBL  SH2O  SNH4  SNO3", *([1, cm, full, 1.0, 5.0] for cm in _BOTTOMS_CM)),
        "PLANTING DETAILS": _table(
            "@P PDATE EDATE  PPOP  PPOE  PLME  PLDS  PLRS  PLRD  PLDP  PLWT  PAGE  PENV"
            "  PLPH  SPRL",
            [1, sown, -99, *plants, age, warmth, -99, 2 if crop.code == "PT" else -99],
        ),
    }


def _irrigation(season: Season, level: int, schedule: Schedule) -> str:
    """Dates that are out of order would give a wrong yield with no warning."""
    waterings = sorted((schedule or {1: 0}).items())
    return _table(
        "@I  EFIR  IDEP  ITHR  IEPT  IOFF  IAME  IAMT",
        [level, 1, 30, 50, 100, "GS000", "IR004", 10],
    ) + _table(
        "@I IDATE  IROP IRVAL",
        *([level, _date(season, day), "IR004", f"{mm * EFFICIENCY:.1f}"] for day, mm in waterings),
    )


def _controls(season: Season, crop: DssatCrop, level: int, treatment: Schedule | int) -> str:
    sown, by_rule = _date(season, 0), isinstance(treatment, int)
    daily, threshold = ("Y", treatment) if by_rule else ("N", 50)
    rows = {
        "GENERAL     NYERS NREPS START SDATE RSEED SNAME.................... SMODEL": (
            f"GE 1 1 S {sown} 2150 case {crop.module}_"
        ),
        "OPTIONS     WATER NITRO SYMBI PHOSP POTAS DISES  CHEM  TILL   CO2": "OP Y N N N N N N N M",
        "METHODS     WTHER INCON LIGHT EVAPO INFIL PHOTO HYDRO NSWIT MESOM MESEV MESOL": (
            "ME M M E F S C R 1 G R 2"
        ),
        "MANAGEMENT  PLANT IRRIG FERTI RESID HARVS": (
            f"MA R {'F' if by_rule else 'R'} N N {'M' if crop.matures else 'R'}"
        ),
        "OUTPUTS     FNAME OVVEW SUMRY FROPT GROUT CAOUT WAOUT NIOUT MIOUT DIOUT VBOSE": (
            f"OU N N Y 1 N N {daily} N N N {'Y' if by_rule else 0}"
        ),
        "PLANTING    PFRST PLAST PH2OL PH2OU PH2OD PSTMX PSTMN": (
            f"PL {sown} {sown} 40 100 30 40 10"
        ),
        "IRRIGATION  IMDEP ITHRL ITHRU IROFF IMETH IRAMT IREFF": (
            f"IR 60 {threshold} 100 GS000 IR004 {_RULE_MM * EFFICIENCY:.0f} 1"
        ),
        "NITROGEN    NMDEP NMTHR NAMNT NCODE NAOFF": "NI 30 50 25 FE001 GS000",
        "RESIDUES    RIPCN RTIME RIDEP": "RE 100 1 20",
        "HARVEST     HFRST HLAST HPCNP HPCNR": f"HA 0 {_date(season, _SPAN_DAYS - 1)} 100 0",
    }
    tables = []
    for heading, values in rows.items():
        code, *rest = values.split()
        cells = [level, code.ljust(heading.index(" ")), *(x.replace("_", " ") for x in rest)]
        tables.append(_table(f"@N {heading}", cells))
    return "".join(tables[:5]) + "\n@  AUTOMATIC MANAGEMENT\n" + "".join(tables[5:])


def _date(season: Season, day: int) -> str:
    return f"{season.planted + timedelta(day):%y%j}"


def _table(heading: str, *rows: Sequence[object]) -> str:
    ends = [found.end() for found in re.finditer(r"@ +\S+|\S+", heading)]
    widths = np.diff([0, *ends]).tolist()
    lines = ("".join(map(str.rjust, map(str, row), widths)) for row in rows)
    return "\n".join([heading, *lines, ""])
