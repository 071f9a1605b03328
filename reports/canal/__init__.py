"""A canal's timetable in every format, for the keeper and for each outlet."""
