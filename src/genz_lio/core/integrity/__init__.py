"""Whether the pose can be trusted: the scans against the IMU and the map, rides in a lift, and drift."""
