"""Sites and weather files for the weather's tests."""

from datetime import timedelta

from mirab.config.site import Site


def site_with(weather=(), **place):
    place = {"id": "farm", "timezone": "UTC", "latitude": 40, "longitude": -100, **place}
    return Site.model_validate({"site": place, "weather": dict(weather)})


def write_days(path, first, last, values):
    """`values` gives a date's `et0_mm,rain_mm`."""
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    path.write_text("\n".join(["date,et0_mm,rain_mm", *(f"{day},{values(day)}" for day in days)]))
    return path
