"""Reading hardware description languages through Yosys."""
