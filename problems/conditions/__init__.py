"""What a flight must keep to, along its path and at its end."""
