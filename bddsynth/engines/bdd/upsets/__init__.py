"""What upsets do to a finished circuit."""
