"""Writing Verilog. Yosys reads it."""
