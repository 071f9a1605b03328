"""Read and validate the user's files: the site file, tables, presets and examples."""
