"""Every step of a game laid out as an array, and its logic evaluated on all of them at once.

The last three axes of an array of steps are the controls, the inputs and the state, in which
flip-flop k is bit k. An axis that makes no difference has length 1, and broadcasts.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bddsynth.errors import TooLargeError
from bddsynth.model.netlist import FALSE, TRUE, Lit, cone
from bddsynth.model.question.faults import Logic
from bddsynth.model.question.game import Game

Array = NDArray[Any]

MAX_STEP_BITS = 28  # the table of successors then takes 1 GB
_MAX_MERGED_CONTROLS = 12
_BLOCK = 1 << 14  # elements at a time, so that temporaries stay in the cache


class Grid:
    """The steps of `game`. The size limit allows for `copies` of each."""

    def __init__(self, game: Game, copies: int = 1) -> None:
        netlist = game.netlist
        noise = list(game.fault.inputs.values()) if isinstance(game.fault, Logic) else []
        inputs = [lit for name, lit in netlist.inputs.items() if name not in netlist.outcomes]
        outcomes = [lit for name, lit in netlist.inputs.items() if name in netlist.outcomes]
        free_bits = len(netlist.latches) + len(inputs) + max(len(noise), len(outcomes))
        mergeable = len(netlist.controls) <= min(_MAX_MERGED_CONTROLS, len(netlist.latches))
        if mergeable and not game.drivers and free_bits <= MAX_STEP_BITS:
            choices: Sequence[int] = _distinct_choices(game)
            _check_size(game, copies * len(choices) << free_bits)
        else:
            _check_size(game, copies << len(netlist.controls) + free_bits)
            choices = range(1 << len(netlist.controls))

        self.game = game
        self.states = np.arange(1 << len(netlist.latches), dtype=np.int32)
        self.place = {latch.lit: place for place, latch in enumerate(netlist.latches)}
        # Eight states to a byte. In front of the other axes is one for the inputs of a
        # disturbance, or for the outcomes of a relation. No logic reads both.
        self._leaves = {lit: _pack(self.states >> place & 1) for lit, place in self.place.items()}
        self._leaves |= _axis(inputs, None, 1)
        self._leaves |= _axis(list(netlist.controls.values()), choices, 2)
        self._leaves |= _axis(noise, None, 3) | _axis(outcomes, None, 3)

    def truth(self, lit: Lit, given: Mapping[Lit, Array] | None = None) -> Array:
        """The steps at which `lit` holds, with further leaves as `given`."""
        (plane,) = self._evaluate([lit], given)
        return np.unpackbits(plane, -1, len(self.states), "little").view(bool)

    def number(self, bits: Sequence[Lit], given: Mapping[Lit, Array] | None = None) -> Array:
        """The number that `bits`, least significant first, spell at each step."""
        planes = self._evaluate([*bits, FALSE], given)
        shape = np.broadcast_shapes(*(plane.shape for plane in planes))
        planes = [np.broadcast_to(plane, shape).reshape(-1) for plane in planes]
        digits = np.zeros((8 * len(planes[0]), 4), np.uint8)
        for start in range(0, len(planes[0]), _BLOCK):
            for low in range(0, len(bits), 8):
                digit: Any = 0
                for place, plane in enumerate(planes[low : low + 8]):
                    spread = np.unpackbits(plane[start : start + _BLOCK], bitorder="little")
                    digit |= spread.view(np.uint64) << np.uint64(place)
                digits[8 * start : 8 * (start + _BLOCK), low // 8] = digit.view(np.uint8)
        numbers = digits.view("<i4").reshape(*shape[:-1], -1)
        return np.ascontiguousarray(numbers[..., : len(self.states)])

    def _evaluate(self, roots: Sequence[Lit], given: Mapping[Lit, Array] | None) -> list[Array]:
        gates = self.game.netlist.gates
        leaves = self._leaves | {lit: _pack(steps) for lit, steps in (given or {}).items()}
        nodes = cone(gates, roots)
        last_reader = {lit >> 1: node for node in nodes for lit in gates[node] or ()}
        last_reader |= {root >> 1: 0 for root in roots}
        nowhere = np.zeros((1, 1, (len(self.states) + 7) // 8), np.uint8)
        values: dict[int, Array] = {0: nowhere}

        def read(lit: Lit) -> Array:
            return ~values[lit >> 1] if lit & 1 else values[lit >> 1]

        for node in nodes:
            gate = gates[node]
            values[node] = read(gate[0]) & read(gate[1]) if gate else leaves[2 * node]
            for lit in gate or ():
                if last_reader[lit >> 1] == node:
                    values.pop(lit >> 1, None)
        return [read(root) | nowhere for root in roots]


def gather(values: Array, states: Array, spare: Array | None = None) -> Array:
    """`values[..., states]`, without the 64-bit copy of all of `states` that NumPy would make.

    The result overwrites `spare` if that has its shape.
    """
    shape = (*values.shape[:-1], *states.shape)
    if spare is None or spare.shape != shape:
        spare = np.empty(shape, values.dtype)
    flat, taken = states.reshape(-1), spare.reshape(*values.shape[:-1], -1)
    for start in range(0, len(flat), 4 * _BLOCK):
        block = slice(start, start + 4 * _BLOCK)
        values.take(flat[block], -1, taken[..., block], "clip")
    return taken.reshape(shape)


def _pack(steps: Array) -> Array:
    return np.packbits(steps, -1, "little")


def _axis(leaves: list[Lit], values: Sequence[int] | None, axes_after: int) -> dict[Lit, Array]:
    numbers = np.arange(1 << len(leaves), dtype=np.int32) if values is None else np.array(values)
    numbers = numbers.reshape(-1, *[1] * axes_after)
    return {lit: (numbers >> place & 1).astype(np.uint8) * 255 for place, lit in enumerate(leaves)}


def _distinct_choices(game: Game) -> list[int]:
    """One value of the controls from each group that leaves the very same logic behind."""
    netlist, fault = game.netlist, game.fault
    roots = [latch.next for latch in netlist.latches]
    roots += [*game.goal.parts, *game.relaxed.parts, *game.inflated.values()]
    roots += [
        game.assume,
        *game.assume_often,
        game.due or FALSE,
        netlist.transition,
        *game.wires.values(),
    ]
    roots += [fault.when, *fault.result.values()] if isinstance(fault, Logic) else []
    choices = np.arange(1 << len(netlist.controls), dtype=np.int64)
    # For each node, the literal that it simplifies to under each choice.
    left = {lit >> 1: choices >> place & 1 for place, lit in enumerate(netlist.controls.values())}
    unused = len(netlist.gates)

    def read(lit: Lit) -> Array:
        return left[lit >> 1] ^ lit & 1 if lit >> 1 in left else np.full(len(choices), lit)

    for node in cone(netlist.gates, roots):
        if (gate := netlist.gates[node]) and any(lit >> 1 in left for lit in gate):
            a, b = read(gate[0]), read(gate[1])
            low, high = np.minimum(a, b), np.maximum(a, b)
            pairs, new = np.unique(low << 32 | high, return_inverse=True)
            cases = [(low == FALSE) | (low == high ^ 1), (low == TRUE) | (low == high)]
            left[node] = np.select(cases, [FALSE, high], 2 * (unused + new))
            unused += len(pairs)
    _, firsts = np.unique(np.stack([read(root) for root in roots], 1), axis=0, return_index=True)
    return sorted(firsts.tolist())


def _check_size(game: Game, steps: int) -> None:
    if steps > 1 << MAX_STEP_BITS:
        netlist = game.netlist
        raise TooLargeError(
            f"too large for the explicit engine: {len(netlist.latches)} flip-flops, "
            f"{len(netlist.inputs)} inputs and {len(netlist.controls)} controls make more than "
            f"2^{(steps - 1).bit_length() - 1} steps, and its limit is 2^{MAX_STEP_BITS}"
        )
