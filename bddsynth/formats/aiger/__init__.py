"""AIGER 1.9, ASCII and binary."""
