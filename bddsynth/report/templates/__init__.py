"""The pages, as Jinja templates, with their style and script."""
