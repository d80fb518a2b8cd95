"""Results for people: one document of plain blocks, shown in the terminal or as a page."""
