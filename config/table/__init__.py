"""The one reader of users' tables, in CSV or xlsx files.

Describe the wanted columns with the classes of `columns`, and pass them to `reader.read_table`:

    day, depth = DateColumn("date"), NumberColumn("depth", "mm")
    watered_mm = {row[day]: row[depth] for row in read_table(path, [day, depth])}
"""
