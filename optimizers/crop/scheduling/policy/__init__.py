"""Plan a season whose weather is not known, by searching for a rule instead of for dates."""
