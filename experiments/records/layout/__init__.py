"""What a table means, from the options, its header and its data."""
