"""Three USDA field trials with measured soil water, as Mirab and pyfao56 are given them."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from mirab.config.irrigation_log import read_irrigation_log
from mirab.config.site import Site
from mirab.domain.season import FieldFacts, ProbeDay
from mirab.optimizers.crop.records import DEFAULT_MODEL, Model
from mirab.planning.field.context import FieldContext
from mirab.planning.weather.record import WeatherFacts

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Trial:
    folder: str
    planted: date
    stage_days: tuple[int, int, int, int]
    kcb: tuple[float, float, float]
    root_depth_m: tuple[float, float]
    height_m: float
    depletion_fraction: float
    evaporation_depth_cm: float
    readily_evaporable_mm: float
    depth_cm: float
    """To which depletion is compared."""
    reading_hour: float
    wind_height_m: float
    reference: str = "short"
    capacity_column: str = "field_capacity_m3_m3"
    pyfao56_options: tuple[str, ...] = ()
    """Those that the trial's authors switch on."""

    def rows(self, name: str) -> list[dict[str, str]]:
        """Of the layers above the depth that is compared."""
        with (DATA / self.folder / name).open() as file:
            return [row for row in csv.DictReader(file) if float(row["top_cm"]) < self.depth_cm]

    @property
    def layers(self) -> list[dict[str, float]]:
        return [
            {
                "bottom_cm": float(row["bottom_cm"]),
                "field_capacity": float(row[self.capacity_column]),
                "wilting_point": float(row["wilting_point_m3_m3"]),
                "initial": float(row["initial_m3_m3"]),
            }
            for row in self.rows("soil_layers.csv")
        ]

    @property
    def watered_mm(self) -> dict[date, float]:
        return read_irrigation_log(DATA / self.folder / "irrigation.csv")


GREELEY = Trial(
    "greeley-maize-2023", date(2023, 5, 2), (25, 40, 50, 50), (0.15, 0.96, 0.5), (0.3, 1.05),
    height_m=2.0, depletion_fraction=0.5, evaporation_depth_cm=6.23, readily_evaporable_mm=8,
    depth_cm=105, reading_hour=18, wind_height_m=2, reference="tall", pyfao56_options=("cons_p",),
)  # fmt: skip
MARICOPA_2018 = Trial(
    "maricopa-cotton-2018-p06-1", date(2018, 4, 18), (32, 47, 37, 35), (0.15, 1.13, 0.52),
    (0.18, 1.2), height_m=1.2, depletion_fraction=0.65, evaporation_depth_cm=5,
    readily_evaporable_mm=4, depth_cm=120, reading_hour=8, wind_height_m=3,
    capacity_column="field_capacity_unfitted_m3_m3", pyfao56_options=("K_adj",),
)  # fmt: skip
MARICOPA_2022 = Trial(
    "maricopa-cotton-2022", date(2022, 4, 21), (35, 50, 46, 39), (0.15, 1.225, 0.5), (0.2, 1.4),
    height_m=1.2, depletion_fraction=0.65, evaporation_depth_cm=6, readily_evaporable_mm=4,
    depth_cm=140, reading_hour=8, wind_height_m=3,
)  # fmt: skip


def situation(trial: Trial, model: Model = DEFAULT_MODEL) -> FieldContext:
    """The trial as a controller would know it on the day after its last reading."""
    readings = tuple(_readings(trial))
    soil = {
        "layers": trial.layers,
        "evaporation_depth_cm": trial.evaporation_depth_cm,
        "readily_evaporable_mm": trial.readily_evaporable_mm,
    }
    field = {
        "id": "trial", "area_ha": 1, "planted": trial.planted, "model": model, "soil": soil,
        "crop": _crop(trial, readings[-1].date), "irrigation": {"efficiency": 1},
    }  # fmt: skip
    weather = {
        "file": DATA / trial.folder / "weather.csv",
        "reference": trial.reference,
        "wind_height_m": trial.wind_height_m,
    }
    place = {"id": "trial", "timezone": "UTC"}
    site = Site.model_validate({"site": place, "weather": weather, "field": [field]})
    facts = FieldFacts(trial.planted, watered_mm=trial.watered_mm, probes=readings)
    return FieldContext(site, site.fields[0], site.fields[0].last_day, facts, WeatherFacts())


def _crop(trial: Trial, last_reading: date) -> dict[str, object]:
    """Readings go on past the last stage, so that is drawn out at its own slope."""
    *early_days, late_days = trial.stage_days
    longer_days = (last_reading - trial.planted).days + 2 - sum(early_days)
    initial, middle, end = trial.kcb
    return {
        "stage_days": [*early_days, longer_days],
        "kcb": [initial, middle, middle + (end - middle) * longer_days / late_days],
        "root_depth_m": trial.root_depth_m,
        "height_m": [0.05, trial.height_m],
        "depletion_fraction": trial.depletion_fraction,
        "jensen": [0.25] * 4,
    }


def _readings(trial: Trial) -> Iterator[ProbeDay]:
    for row in trial.rows("soil_water.csv"):
        middle_cm = (float(row["top_cm"]) + min(float(row["bottom_cm"]), trial.depth_cm)) / 2
        day, water = date.fromisoformat(row["date"]), float(row["water_m3_m3"])
        yield ProbeDay(f"{middle_cm:g}", day, middle_cm, water, trial.reading_hour, water, water, 1)


def pyfao56_depletions_mm(trial: Trial) -> dict[date, float]:
    """At the end of each day, to the full root depth, with no probes."""
    import pandas as pd
    import pyfao56

    days = pd.read_csv(DATA / trial.folder / "weather.csv", index_col="date", parse_dates=True)
    names = {"rain_mm": "Rain", "rhmin_pct": "RHmin", "wind_m_s": "Wndsp"}
    days = days.rename(columns=names | dict.fromkeys(["et0_mm", "etr_mm"], "ETref"))
    weather, irrigation, soil = pyfao56.Weather(), pyfao56.Irrigation(), pyfao56.SoilProfile()
    weather.rfcrp, weather.wndht = trial.reference[0].upper(), trial.wind_height_m
    weather.wdata = days.set_axis(days.index.strftime("%Y-%j")).reindex(columns=weather.cnames)
    for day, depth_mm in trial.watered_mm.items():
        irrigation.addevent(day.year, day.timetuple().tm_yday, depth_mm, 1.0)
    layers = pd.DataFrame(trial.layers).astype({"bottom_cm": int})
    soil.sdata = layers.set_index("bottom_cm").set_axis(soil.cnames, axis="columns")
    crop = pyfao56.Parameters(
        **dict(zip(("Lini", "Ldev", "Lmid", "Lend"), trial.stage_days, strict=True)),
        **dict(zip(("Kcbini", "Kcbmid", "Kcbend"), trial.kcb, strict=True)),
        Zrini=trial.root_depth_m[0], Zrmax=trial.root_depth_m[1], hini=0.05, hmax=trial.height_m,
        pbase=trial.depletion_fraction, Ze=trial.evaporation_depth_cm / 100,
        REW=trial.readily_evaporable_mm,
    )  # fmt: skip
    span = f"{trial.planted:%Y-%j}", weather.wdata.index[-1]
    options = dict.fromkeys(trial.pyfao56_options, True)
    model = pyfao56.Model(*span, crop, weather, irr=irrigation, sol=soil, **options)
    model.run()
    return {trial.planted + timedelta(day): mm for day, mm in enumerate(model.odata["Drmax"])}
