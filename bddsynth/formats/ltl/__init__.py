"""Linear temporal logic."""
