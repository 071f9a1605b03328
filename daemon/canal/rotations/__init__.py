"""Begin each rotation, keep its accounts, and ask for new timetables."""
