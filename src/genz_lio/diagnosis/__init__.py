"""Whether the input is misread: the motion that the scans show against the IMU's, under each way of reading them."""
