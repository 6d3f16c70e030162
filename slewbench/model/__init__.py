"""The slew model: slew time and energy for schedulers, without a solver."""
