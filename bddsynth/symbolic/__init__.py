"""The engine on BDDs."""
