"""Synthesize, verify and repair digital circuits hit by single-event upsets."""
