"""The back end: keyframes, loops, a pose graph and a bundle adjustment. It never feeds back into the odometry."""
