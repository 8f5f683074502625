"""Child processes: the one behind `limits`, and those of a race."""
