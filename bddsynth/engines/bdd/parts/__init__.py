"""BDDs on a small part of a circuit that is too large for them."""
