"""One file a study. Each is a function from a scenario to a result of plain data."""
