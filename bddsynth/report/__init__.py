"""Text, JSON and HTML for results."""
