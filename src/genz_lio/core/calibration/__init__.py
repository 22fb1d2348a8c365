"""What the filter learns about the rig while it runs: the clock, the extrinsic, the IMU's axes and the beams."""
