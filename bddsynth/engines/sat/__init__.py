"""The engine on a SAT solver."""
