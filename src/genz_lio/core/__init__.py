"""The estimator: arrays in, arrays out. No ROS, files, threads, clocks or printing."""
