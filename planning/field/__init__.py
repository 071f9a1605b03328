"""Plan each field's irrigations. Start with `planner.advise`."""
