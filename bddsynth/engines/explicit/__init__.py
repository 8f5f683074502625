"""The engine on NumPy arrays: the baseline, and the cross-check of the symbolic one."""
