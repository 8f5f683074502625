"""Ways to cover many steps at once, so that a long count costs only its logarithm."""
