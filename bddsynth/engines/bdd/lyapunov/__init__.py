"""Control Lyapunov functions."""
