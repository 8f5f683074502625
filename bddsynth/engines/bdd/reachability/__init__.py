"""The model checker, for circuits in which the environment makes every choice."""
