"""The former home of `timetable_json`."""

from mirab.reports.canal.as_calendar import timetable_json as timetable_json
