"""Bags in; trajectories, maps and run folders out."""
