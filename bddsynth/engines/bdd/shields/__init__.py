"""Shields: the safe moves of a game on a monitor, the nearest of them, and the way to idle."""
