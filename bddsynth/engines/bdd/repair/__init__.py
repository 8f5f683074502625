"""Finding recovery rules: short guards outside the legal states, and what to load."""
