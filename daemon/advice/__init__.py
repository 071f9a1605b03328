"""From the facts of a season to advice. This runs in the solver's process."""
