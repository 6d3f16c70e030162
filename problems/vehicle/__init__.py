"""The spacecraft and its equations of motion."""
