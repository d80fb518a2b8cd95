"""The file as it is: a table of cells, and the numbers, dates and words that each column can hold."""
