"""Send state to dashboards, and notifications to people."""
