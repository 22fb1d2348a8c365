"""A map of all the returns, cleaned of noise and of what moved, and the occupancy grid that follows from it."""
