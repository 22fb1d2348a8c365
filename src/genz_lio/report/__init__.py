"""`genz-lio report`: one page about a run."""
