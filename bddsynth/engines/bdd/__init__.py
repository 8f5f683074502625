"""The symbolic engine. No other package holds a BDD."""
