"""The measurements behind docs/benchmarks.md. Each part has a `run` that returns Markdown tables."""
