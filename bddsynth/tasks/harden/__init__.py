"""`harden`: the least protection that suffices."""
