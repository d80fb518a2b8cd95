"""What is known of a part, from its record: renewal, wear or repairs, with covariates or in groups."""
