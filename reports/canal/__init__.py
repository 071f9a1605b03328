"""A canal's timetable: drawing it up, and its forms for the keeper and for each outlet."""
