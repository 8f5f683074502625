"""HTML and SVG, for pages and notebooks."""
