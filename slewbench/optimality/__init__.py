"""How near a flight is to an optimum, judged from the flight alone. Like the referee, it uses no method's code."""
