"""The IMU's side of the filter: its buffer, forward propagation, process noise and deskewing."""
