"""The columns of a weather file, with the headings that weather services and people use."""

from mirab.config.table.columns import Column, NumberColumn, TimeColumn


def _column(name: str, unit: str, least: float, most: float, aliases: str) -> NumberColumn:
    others = tuple(aliases.split("|"))
    return NumberColumn(name, unit, least=least, most=most, aliases=others, required=False)


def _aliases(end: str, chinese: str, *names: str) -> str:
    """Return the headings that have `end` ("max" or "min") before or after each name."""
    ends = (end, f"{end}imum")
    return "|".join([chinese, *(f"{a} {b}|{b} {a}" for a in names for b in ends)])


_AIR = ("t", "temp", "temperature", "air temp", "air temperature", "t2m", "temperature 2m")
_HUMIDITY = ("rh", "humidity", "rel hum", "relative humidity", "relative humidity 2m")

_HINT = "Add it, or give its heading under [weather.columns] in the site file"

DATE = TimeColumn("date", if_missing=_HINT)
RAIN = NumberColumn(
    "rain", "mm", least=0, most=2000, if_missing=_HINT,
    aliases=(
        "precipitation sum", "precipitation", "precip", "prcp", "prectotcorr", "prectot",
        "rainfall", "rain sum", "降水量", "降雨量", "降水", "降雨", "雨量",
    ),
)  # fmt: skip
# Dew makes a logger's reference ET slightly negative on some days.
ET0 = _column("et0", "mm", -2, 25, "eto|etos|et0 fao evapotranspiration|参考作物蒸散量|参考蒸散量")
ETR = _column("etr", "mm", -2, 35, "etrs")
TMAX = _column("tmax", "°C", -80, 60, _aliases("max", "最高气温|最高温度|日最高气温", *_AIR))
TMIN = _column("tmin", "°C", -90, 45, _aliases("min", "最低气温|最低温度|日最低气温", *_AIR))
AIR = _column("temperature", "°C", -90, 60, "temp|air temp|air temperature|temperature 2m|t2m|气温")
DEW = _column("tdew", "°C", -90, 40, "dew point|t2mdew|dew point 2m mean|dew point 2m|露点温度")
VAPOUR = _column("vapour", "kPa", 0, 8, "ea|vapor|vapour pressure|vapor pressure|水汽压")
RHMAX = _column("rhmax", "%", 0, 105, _aliases("max", "最大相对湿度", *_HUMIDITY))
RHMIN = _column("rhmin", "%", 0, 105, _aliases("min", "最小相对湿度", *_HUMIDITY))
RH = _column(
    "rh", "%", 0, 105,
    "|".join((*_HUMIDITY, "rh mean|rh2m|relative humidity 2m mean|相对湿度|平均相对湿度")),
)  # fmt: skip
# The upper limit allows for an hourly value in W/m², which is converted as if it lasted all day.
SOLAR = _column(
    "solar", "MJ/m2", -1, 130,
    "rs|srad|sol rad|radiation|solar radiation|shortwave radiation sum|shortwave radiation"
    "|allsky sfc sw dwn|太阳辐射|总辐射",
)  # fmt: skip
SUNSHINE = _column("sunshine", "h", 0, 24, "sunshine duration|日照时数")
WIND = _column("wind", "m/s", 0, 60, "wind speed|mean wind speed|avg wind speed|风速|平均风速")
WIND_2M = _column("wind_2m", "m/s", 0, 60, "u2|ws2m")
WIND_10M = _column("wind_10m", "m/s", 0, 60, "u10|ws10m|wind speed 10m mean|wind speed 10m")

MEASURES = (
    RAIN, ET0, ETR, TMAX, TMIN, AIR, DEW, VAPOUR, RHMAX, RHMIN, RH, SOLAR, SUNSHINE,
    WIND, WIND_2M, WIND_10M,
)  # fmt: skip
COLUMNS: tuple[Column[object], ...] = (DATE, *MEASURES)
