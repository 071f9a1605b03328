"""Watch the controller's own clock, disk and broker, and back up its ledger."""
