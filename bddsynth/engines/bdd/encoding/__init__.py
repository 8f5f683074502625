"""Netlists, distances and disturbances as BDDs."""
