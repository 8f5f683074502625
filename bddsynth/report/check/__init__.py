"""The result of `check`, as text, JSON and a page."""
