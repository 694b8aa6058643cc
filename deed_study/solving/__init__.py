"""What `deed solve`, `deed cases` and `deed records` do with the solver and its records."""
