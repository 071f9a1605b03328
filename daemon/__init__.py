"""The controller: decides, records, answers dashboards and serves the page."""
