"""The pose in a saved map, found beside the odometry and without touching it."""
