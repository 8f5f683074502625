"""`lyapunov`: certificates of a radius."""
