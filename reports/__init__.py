"""Results as text, CSV, iCalendar, SVG and HTML. Every function here is pure."""
