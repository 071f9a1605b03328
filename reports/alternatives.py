"""The former home of `alternatives`."""

from mirab.reports.plans import alternatives as alternatives
