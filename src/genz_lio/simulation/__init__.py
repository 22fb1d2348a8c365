"""Seeded, ray-cast recordings with ground truth."""
