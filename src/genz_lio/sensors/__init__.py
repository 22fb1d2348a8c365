"""Messages to scans and IMU samples, and their pairing."""
