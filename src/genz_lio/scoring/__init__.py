"""`genz-lio eval`: a trajectory's errors against the truth."""
