"""What the node and `run` share: packets through the estimator to base motion, predictions and records."""
