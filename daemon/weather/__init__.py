"""Keep the weather up to date, and ask for a new plan when it changes."""
