"""One module a format, between files and the model."""
