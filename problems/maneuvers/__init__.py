"""The problems, slews and schedules, and the trajectory that answers them."""
