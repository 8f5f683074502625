"""Two-level logic minimisation."""
