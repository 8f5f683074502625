"""Parameters that are given once, for a design and its rules together."""


class Shared(str):
    """The name of a parameter that a module may lack, since another module has it."""
