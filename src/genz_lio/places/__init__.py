"""Searches a map for a place and registers it, for localisation and for closing loops."""
