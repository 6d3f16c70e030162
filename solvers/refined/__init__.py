"""`refined`: the continuous-time optimum of a slew, by adding and moving nodes."""
