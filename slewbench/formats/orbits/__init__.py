"""SGP4 element sets: how each form is read, how one set is chosen, and the orbit that it gives."""
