"""The keeper's moves by hand, and the notifications to the keeper and the farmers."""
