"""Running GHDL, what it prints, and what it gets wrong."""
