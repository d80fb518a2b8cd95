"""Running replications: in batches, on any number of workers, with the same result."""
