"""The `genz-lio` command: argument parsing and progress only."""
