"""The game that a shield plays on the monitor of its rules."""
