"""The paper's time-varying LQR tracker, and its flight with the wrong inertia."""
