"""The logic that tells a state's code from a correctable word and from any other."""

from bddsynth.engines.bdd.minimisation.covers import Covers, Cube, gates
from bddsynth.model.machines.codes import Code
from bddsynth.model.machines.guarded import Check, Decoder


def decoder_for(code: Code) -> Decoder:
    """Parity is what sums of products are worst at, so the parities of any code go into XORs."""
    if code.is_onehot:
        return Decoder(tuple(range(code.width)))
    decoder = _parities(code)
    data = len(decoder.data)
    covers = Covers([*range(data, code.width), *range(data)])
    origins = {word: word for word in code.words.values()} | code.corrections
    cubes = {word: _cube(decoder, word) for word in origins}
    known = covers.union(cubes.values())
    flips = []
    for place in decoder.data:
        on = covers.union(cubes[w] for w, origin in origins.items() if w ^ origin == 1 << place)
        flips.append(tuple(covers.cover(on, known - on)))
    error, inverted = covers.cover(known, ~known), True
    if covers.paths(~known) <= 4 * len(origins):
        direct = covers.cover(~known, known)
        if gates([direct]) <= gates([error]):
            error, inverted = direct, False
    return decoder._replace(
        flips=tuple(flips) if any(flips) else (), error=tuple(error), error_inverted=inverted
    )


def _parities(code: Code) -> Decoder:
    """Gaussian elimination: the lowest bits that tell states apart, and how the rest follow."""
    first, *others = code.words.values()
    basis: dict[int, int] = {}  # by its pivot, the one data bit that each vector has
    for vector in [word ^ first for word in others] or [1]:
        for pivot, row in basis.items():
            vector ^= row * (vector >> pivot & 1)
        if vector:
            pivot = (vector & -vector).bit_length() - 1
            basis = {other: row ^ vector * (row >> pivot & 1) for other, row in basis.items()}
            basis[pivot] = vector
    data = tuple(sorted(basis))
    checks = []
    for place in range(code.width):
        if place not in basis:
            feeds = tuple(bit for bit, pivot in enumerate(data) if basis[pivot] >> place & 1)
            odd = sum(first >> at & 1 for at in (place, *(data[bit] for bit in feeds))) % 2
            checks.append(Check(place, feeds, bool(odd)))
    return Decoder(data, tuple(checks))


def _cube(decoder: Decoder, word: int) -> Cube:
    data = decoder.data_of(word)
    syndrome = (
        (word >> check.place) + check.inverted + sum(data[bit] == "1" for bit in check.feeds)
        for check in decoder.checks
    )
    return data + "".join(str(total % 2) for total in syndrome)
