"""Format results as text, JSON, CSV, iCalendar, SVG and HTML. Every function here is pure."""
