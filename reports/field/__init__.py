"""A field's plan, simulated season and replay, as JSON, text, charts and pages."""
