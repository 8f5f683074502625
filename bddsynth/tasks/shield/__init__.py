"""`shield`: logic at the ports of a finished design that keeps its rules under any upsets."""
