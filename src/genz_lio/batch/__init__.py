"""`genz-lio batch`: many runs into one table."""
