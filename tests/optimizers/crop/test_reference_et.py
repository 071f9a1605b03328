"""The expected values are FAO-56's worked examples, and refet's."""

from dataclasses import replace

import numpy as np
import pytest

from mirab.optimizers.crop.models import reference_et as fao
from mirab.optimizers.crop.models.reference_et import EstimatedInput, PenmanInputs, reference_et

LYON = PenmanInputs(196, tmax_c=26.6, tmin_c=14.8)


def test_example_17_april_in_bangkok():
    air = PenmanInputs(
        105, 34.8, 25.6, sunshine_h=8.5, vapour_kpa=2.85, wind_m_s=2, soil_heat_mj_m2=0.14
    )
    assert reference_et(air, 13 + 44 / 60, 2)[0] == pytest.approx(5.72, abs=0.005)


def test_example_18_a_day_in_brussels():
    wind_m_s = fao.wind_at_2m(10 / 3.6, 10)
    air = PenmanInputs(
        187, 21.5, 12.3, sunshine_h=9.25, rhmax_pct=84, rhmin_pct=63, wind_m_s=wind_m_s
    )
    et_mm, stand_ins = reference_et(air, 50.8, 100)
    assert et_mm == pytest.approx(3.88, abs=0.005)
    assert stand_ins == EstimatedInput.SUNSHINE_HOURS


def test_example_20_temperatures_alone_in_lyon():
    et_mm, stand_ins = reference_et(LYON, 45 + 43 / 60, 200)
    assert et_mm == pytest.approx(4.56, abs=0.005)
    assert (
        stand_ins
        == EstimatedInput.TEMPERATURE_RANGE
        | EstimatedInput.NIGHT_TEMPERATURE
        | EstimatedInput.USUAL_WIND
    )
    windy = replace(LYON, wind_m_s=np.array([1.0, 3.0]))
    assert reference_et(windy, 45 + 43 / 60, 200)[0] == pytest.approx([4.2, 4.8], abs=0.05)


def test_the_examples_of_the_steps_on_the_way():
    assert fao.psychrometric_kpa_c(1800) == pytest.approx(0.054, abs=0.0005)
    humid = PenmanInputs(1, 25, 18, rhmax_pct=82, rhmin_pct=54)
    assert fao.measured_vapour_kpa(humid) == pytest.approx(1.70, abs=0.005)
    assert fao.measured_vapour_kpa(PenmanInputs(1, 25, 18, rhmean_pct=68)) == pytest.approx(
        1.78, abs=0.005
    )
    assert fao.extraterrestrial_mj_m2(-20, 246) == pytest.approx(32.2, abs=0.05)
    assert fao.daylight_h(-20, 246) == pytest.approx(11.7, abs=0.05)
    longwave = fao.net_longwave_mj_m2(PenmanInputs(135, 25.1, 19.1), 2.1, 14.5, 18.8)
    assert longwave == pytest.approx(3.5, abs=0.05)
    assert fao.wind_at_2m(3.2, 10) == pytest.approx(2.4, abs=0.01)


@pytest.mark.parametrize("latitude", [78, 90, -90])
@pytest.mark.parametrize("measured", [{}, {"solar_mj_m2": 0.0}, {"sunshine_h": 0.0}])
def test_polar_night_and_midnight_sun_give_a_finite_et(latitude, measured):
    air = PenmanInputs(np.array([355, 172]), np.array([-10, 6]), np.array([-18, 2]), **measured)
    et_mm, _ = reference_et(air, latitude, 10)
    assert ((et_mm >= 0) & (et_mm < 5)).all()


def test_a_day_without_temperatures_has_no_et():
    assert np.isnan(reference_et(replace(LYON, tmin_c=np.nan), 45, 200)[0])
