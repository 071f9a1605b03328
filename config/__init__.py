"""Users' files: the site schema, the table reader, presets, examples and translations."""
