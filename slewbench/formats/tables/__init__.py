"""Tables of targets, attitudes and torques."""
