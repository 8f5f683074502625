"""The child process behind `limits`. Nothing else uses this package."""
