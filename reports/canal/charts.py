"""The former home of `turns_chart`."""

from mirab.reports.canal.page import turns_chart as turns_chart
