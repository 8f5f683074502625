"""`verify`: how far a given controller strays."""
