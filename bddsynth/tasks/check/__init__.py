"""`check`: what one bit flip can do to a finished circuit."""
