"""Begin each rotation, record its deliveries, and ask for new timetables."""
