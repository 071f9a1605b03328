"""The fields' seasons: what is known of them, what is planned, and what the farmer has set."""
