"""What carries the pose where the scans cannot: wheels along a bare tunnel, and the IMU in a lift."""
