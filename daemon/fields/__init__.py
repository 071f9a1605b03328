"""Keep each field's plan up to date, and turn it into runs within the field's quota."""
