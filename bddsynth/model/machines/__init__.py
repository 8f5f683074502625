"""State machines given as tables, and their codes."""
