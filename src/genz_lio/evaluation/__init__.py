"""Metrics, the rig check, the report and the benchmark."""
