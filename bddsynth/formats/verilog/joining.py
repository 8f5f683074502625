"""Connecting a module's ports to signals as `.name(name)` does: by position, not by index."""

from collections.abc import Collection, Iterable, Mapping

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.netlist import Port


def joined(
    ports: Iterable[Port], spelt: Mapping[str, str], ascending: Collection[str]
) -> dict[str, str]:
    """For each bit of the `ports`, the signal on it. `spelt` gives the signals' names in Verilog.

    A port that is narrower than its word takes the slice that its own range names.
    """
    bits = {spelling: name for name, spelling in spelt.items()}
    words = {names.split(spelt[it[0]])[0]: it for it in names.words(spelt, ascending).values()}
    found: dict[str, str] = {}
    for port in ports:
        word = [bits[port.name]] if port.name in bits else words.get(port.name, [])
        if len(word) > len(port.bits):
            part = {bits.get(bit) for bit in port.bits}
            whole, word = word, [bit for bit in word if bit in part] or word
            if len(word) == len(port.bits) and word != whole[: len(word)]:
                warn(
                    f"connect the port '{port.name}' to that slice of the signal, not to all of it"
                )
        if word and len(word) != len(port.bits):
            raise InputError(
                f"the port '{port.name}' has {len(port.bits)} bits, and cannot be connected to "
                f"the {len(words.get(port.name, word))} of the signal"
            )
        found |= zip(port.bits, word, strict=False)
    return found
