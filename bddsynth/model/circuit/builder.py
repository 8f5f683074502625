"""The one way to make a netlist: gate by gate, with constants folded and equal gates shared."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bddsynth.model.netlist import FALSE, TRUE, Gate, Latch, Lit, Netlist, cone

Translation = Callable[[Lit], Lit]


class Builder:
    """A netlist under construction. Started from `base`, it keeps that netlist's literals valid."""

    def __init__(self, base: Netlist | str) -> None:
        if isinstance(base, str):
            base = Netlist(base, (None,), {}, {}, (), {})
        self._base = base
        self.gates: list[Gate | None] = list(base.gates)
        self.inputs = dict(base.inputs)
        self.controls = dict(base.controls)
        self.latches = {latch.lit: latch for latch in base.latches}
        self.outputs = dict(base.outputs)
        self.nets = dict(base.nets)
        # By flip-flop, a leaf for its value after a step. These are no part of the netlist.
        self.primes: dict[Lit, Lit] = {}
        self._shared = {gate: 2 * node for node, gate in enumerate(base.gates) if gate}

    def finish(self, **fields: Any) -> Netlist:
        """The netlist so far, with any further `Netlist` fields."""
        built: dict[str, Any] = {
            "gates": tuple(self.gates),
            "inputs": dict(self.inputs),
            "controls": dict(self.controls),
            "latches": tuple(self.latches.values()),
            "outputs": dict(self.outputs),
            "nets": dict(self.nets),
        }
        base = self._base
        if base.schematic and (built["latches"], built["outputs"]) != (base.latches, base.outputs):
            built["schematic"] = None
        return replace(self._base, **(built | fields))

    def leaf(self) -> Lit:
        self.gates.append(None)
        return 2 * len(self.gates) - 2

    def input(self, name: str) -> Lit:
        self.inputs[name] = lit = self.leaf()
        return lit

    def control(self, name: str) -> Lit:
        self.controls[name] = lit = self.leaf()
        return lit

    def latch(self, name: str, init: bool | None = False) -> Lit:
        """A flip-flop that holds its value until `set_next` says otherwise."""
        lit = self.leaf()
        self.latches[lit] = Latch(name, lit, lit, init)
        return lit

    def prime(self, latch: Lit) -> Lit:
        if latch not in self.primes:
            self.primes[latch] = self.leaf()
        return self.primes[latch]

    def set_next(self, latch: Lit, value: Lit) -> None:
        self.latches[latch] = self.latches[latch]._replace(next=value)

    def and_(self, a: Lit, b: Lit) -> Lit:
        if a > b:
            a, b = b, a
        if a == FALSE or a == b ^ 1:
            return FALSE
        if a in (TRUE, b):
            return b
        lit = self._shared.get((a, b))
        if lit is None:
            self._shared[a, b] = lit = 2 * len(self.gates)
            self.gates.append((a, b))
        return lit

    def or_(self, a: Lit, b: Lit) -> Lit:
        return self.and_(a ^ 1, b ^ 1) ^ 1

    def xor(self, a: Lit, b: Lit) -> Lit:
        return self.mux(a, b ^ 1, b)

    def mux(self, select: Lit, high: Lit, low: Lit) -> Lit:
        if high == low:
            return high
        if high == TRUE:
            return self.or_(select, low)
        if low == TRUE:
            return self.or_(select ^ 1, high)
        return self.or_(self.and_(select, high), self.and_(select ^ 1, low))

    def all(self, lits: Iterable[Lit]) -> Lit:
        return _balanced(self.and_, list(lits) or [TRUE])

    def any(self, lits: Iterable[Lit]) -> Lit:
        return _balanced(self.or_, list(lits) or [FALSE])

    def parity(self, lits: Iterable[Lit]) -> Lit:
        return _balanced(self.xor, list(lits) or [FALSE])

    def majority(self, lits: Sequence[Lit]) -> Lit:
        at_least = [TRUE] + [FALSE] * (len(lits) // 2 + 1)
        for lit in lits:
            for count in range(len(at_least) - 1, 0, -1):
                at_least[count] = self.or_(at_least[count], self.and_(lit, at_least[count - 1]))
        return at_least[-1]

    def equals(self, bits: Sequence[Lit], value: int) -> Lit:
        """Whether `bits`, least significant first, spell `value`."""
        return self.all(bit ^ (~value >> place & 1) for place, bit in enumerate(bits))

    def copy(
        self, gates: Sequence[Gate | None], leaves: Mapping[Lit, Lit], roots: Iterable[Lit]
    ) -> Translation:
        """Rebuild here the logic of `roots` in `gates`, reading its leaves from `leaves`."""
        image = {0: FALSE}

        def translate(lit: Lit) -> Lit:
            return image[lit >> 1] ^ lit & 1

        for node in cone(gates, roots):
            gate = gates[node]
            image[node] = self.and_(*map(translate, gate)) if gate else leaves[2 * node]
        return translate

    def embed(
        self, part: Netlist, leaves: Mapping[Lit, Lit], rename: Callable[[str], str] = str
    ) -> Translation:
        """Copy all of `part`, with its inputs, controls and resets read from `leaves`.

        Its flip-flops are made anew under `rename`, except those that `leaves` stands in for.
        """
        fresh = [latch for latch in part.latches if latch.lit not in leaves]
        made = {latch.lit: self.leaf() for latch in fresh}
        roots = [*part.signals.values(), *part.outputs.values(), *part.nets.values()]
        roots += [*part.assume, *part.assume_often, *(latch.next for latch in part.latches)]
        roots += [part.transition, part.start, *(part.goal.parts if part.goal else ())]
        roots += (
            lit for f in part.latches if f.name in part.pins for lit in part.pins[f.name].lits
        )
        roots += (part.clocked.get(latch.name, TRUE) for latch in part.latches)
        translate = self.copy(part.gates, {**leaves, **made}, roots)
        for latch in fresh:
            lit = made[latch.lit]
            self.latches[lit] = latch._replace(
                name=rename(latch.name), lit=lit, next=translate(latch.next)
            )
        return translate


def same_leaves(gates: Sequence[Gate | None]) -> dict[Lit, Lit]:
    """Each leaf as itself: what `Builder.copy` starts from to replace only a few."""
    return {2 * node: 2 * node for node, gate in enumerate(gates) if not gate}


def _balanced(combine: Callable[[Lit, Lit], Lit], lits: list[Lit]) -> Lit:
    while len(lits) > 1:
        pairs = [combine(a, b) for a, b in zip(lits[::2], lits[1::2], strict=False)]
        lits = pairs + lits[2 * len(pairs) :]
    return lits[0]
