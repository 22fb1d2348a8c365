"""Finds out from the motion how the input was misread: its units, its axes and its point times."""
