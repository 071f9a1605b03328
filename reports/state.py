"""The controller's state as the JSON that dashboards read."""

from datetime import datetime
from zoneinfo import ZoneInfo

from mirab.config.language import Language
from mirab.reports.views import Alert, FieldView, SiteView


def field_state(field: FieldView, zone: ZoneInfo, language: Language) -> dict[str, object]:
    advice = field.advice
    moisture = field.moisture_m3_m3
    return {
        "mode": field.mode,
        "quota_mm": field.quota_mm,
        "used_mm": round(field.used_mm, 1),
        "depletion_mm": round(advice.depletion_mm, 1) if advice else None,
        "moisture_pct": None if moisture is None else round(100 * moisture, 1),
        "relative_yield": round(advice.chosen.relative_yield, 3) if advice else None,
        "watering": field.watering,
        "next_start": _local(field.next_start, zone),
        "next_depth_mm": field.next_depth_mm and round(field.next_depth_mm, 1),
        "reason": field.reason.say(language),
    }


def site_state(site: SiteView, zone: ZoneInfo) -> dict[str, object]:
    until = site.rain_delay_until
    return {
        "stopped": site.stopped,
        "rain_delay_h": round((until - site.now).total_seconds() / 3600, 1) if until else 0,
        "rain_delay_until": _local(until, zone),
        "refused_readings": dict(site.refused_readings),
    }


def alert_state(
    alert: Alert, active: bool, zone: ZoneInfo, language: Language
) -> dict[str, object]:
    return {
        "kind": alert.kind,
        "subject": alert.subject,
        "message": alert.message.say(language),
        "active": active,
        "latched": alert.latched,
        "since": _local(alert.since, zone),
    }


def _local(moment: datetime | None, zone: ZoneInfo) -> str | None:
    return moment.astimezone(zone).isoformat(timespec="seconds") if moment else None
