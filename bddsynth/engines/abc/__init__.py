"""ABC, the model checker that comes with Yosys."""
