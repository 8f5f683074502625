"""Verilog, elaborated by whichever of Yosys's two front ends reads it rightly."""
