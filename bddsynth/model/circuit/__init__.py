"""Making netlists: gate by gate, from Python words, or from other netlists."""
