"""A reader for each shape of record. Each follows a layout, and guesses nothing."""
