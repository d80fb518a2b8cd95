"""The compiled engine. Only this folder needs Numba, and it is imported when a plan first runs here."""
