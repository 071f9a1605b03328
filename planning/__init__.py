"""Make a field's plan or a canal's timetable from a site and its facts."""
