"""Finds what is wrong with a rig from a recording of it."""
