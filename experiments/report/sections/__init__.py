"""What each result says, as the sections of a document."""
