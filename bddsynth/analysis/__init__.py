"""The questions users ask."""
