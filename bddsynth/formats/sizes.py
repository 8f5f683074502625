"""How large a memory may be. Each of its bits becomes a flip-flop, with the logic round it."""

MOST_STORED = 1 << 18  # bits in one variable


def too_large(name: str, bits: int, module: str | None) -> str:
    """Why a variable is refused, and what to do. `module` holds it, and is None for the top."""
    way = f"--blackbox {module}" if module else "--blackbox, once it is in a module of its own"
    return (
        f"'{name}' has {bits:,} bits, and each would be a flip-flop (the most is {MOST_STORED:,}): "
        f"make it smaller with -P, or leave it out with {way}"
    )
