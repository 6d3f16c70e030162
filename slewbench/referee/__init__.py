"""The referee: it flies a torque history and judges the flight. It shares no code with any method."""
