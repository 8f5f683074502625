"""Lowering RTLIL, Yosys's own form of a design, to gates."""
