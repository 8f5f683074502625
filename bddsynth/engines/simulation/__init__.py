"""Bit-parallel simulation. A signal is a Python integer, and each bit of it is one run: a lane."""
