"""Ways to answer a question about a netlist. Each takes and gives plain values."""
