"""Predicates and values as users write them."""
