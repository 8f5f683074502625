"""Games in which the controller sees only some signals, played on what it can know."""
