"""Whether a signal can ever rise: the question as the engines get it, and their answer."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit, Netlist


class Counterexample(NamedTuple):
    """A run that ends with the step in which the signal rises.

    `start` has every latch, and `inputs` has the inputs and controls that are true in each step.
    Unless it is `from_start`, the way from an initial state is too long to show, and `start` is
    some state that is proved reachable.
    """

    start: Mapping[Lit, bool]
    inputs: tuple[frozenset[Lit], ...]
    from_start: bool = True

    def ending(self, netlist: Netlist, signals: Iterable[Lit]) -> list[bool]:
        """Their values in the last step."""
        state, latches = dict(self.start), netlist.latches
        for high in self.inputs[:-1]:
            after = netlist.evaluate(state | dict.fromkeys(high, True), (f.next for f in latches))
            state = dict(zip((f.lit for f in latches), after, strict=True))
        return netlist.evaluate(state | dict.fromkeys(self.inputs[-1], True), signals)


@dataclass(frozen=True)
class Proof:
    """`backstop` says that an engine was stopped by the clock, so another run may decide more."""

    status: Literal["proved", "refuted", "unknown"]
    trace: Counterexample | None = None
    backstop: bool = False


class Safety:
    """The question in the plain form that model checkers take. `netlist` has only what matters,
    no assumptions, latches that all start at 0, and one output that must never rise. It stays
    low from the first step that is not `allowed`, so a search need not go on from there."""

    def __init__(self, source: Netlist, bad: Lit) -> None:
        self._source, builder = source, Builder("safety")
        read = source.influence([bad, *source.assume])
        builder.input("unused")  # ABC refuses a circuit with none
        latches = [latch for latch in source.latches if latch.lit in read]
        ports = [lit for lit in (*source.inputs.values(), *source.controls.values()) if lit in read]
        self._ports = {lit: builder.input(f"i{lit}") for lit in ports}
        self._starts = {f.lit: builder.input(f"s{f.lit}") for f in latches if f.init is None}
        self._starts |= {f: self._starts[to] for f, to in source.start_leaders(latches).items()}
        self._held = held = {f.lit: builder.latch(f"l{f.lit}") for f in latches}
        leaves = self._ports | {f.lit: held[f.lit] ^ bool(f.init) for f in latches}
        leaves |= {reset.lit: Lit(not reset.active) for reset in source.resets}
        if self._starts:
            started = builder.latch("started")
            builder.set_next(started, TRUE)
            leaves |= {f: builder.mux(started, held[f], start) for f, start in self._starts.items()}
        copy = builder.copy(source.gates, leaves, [bad, *source.assume, *(f.next for f in latches)])
        for latch in latches:
            builder.set_next(held[latch.lit], copy(latch.next) ^ bool(latch.init))
        broken = builder.latch("broken")
        self.allowed = allowed = builder.all([broken ^ 1, *map(copy, source.assume)])
        builder.set_next(broken, allowed ^ 1)
        self.bad = builder.outputs["bad"] = builder.and_(allowed, copy(bad))
        self.netlist = builder.finish()

    def sources(self, names: Collection[str]) -> set[Lit]:
        """The latches of the source that these of `netlist` stand for."""
        named = {latch.lit for latch in self.netlist.latches if latch.name in names}
        return {lit for lit, own in self._held.items() if own in named}

    def counterexample(
        self, steps: Sequence[frozenset[Lit]], later: frozenset[Lit] | None = None
    ) -> Counterexample:
        """A run of the source, from the inputs of `netlist` that are true in each step. If the run
        does not begin at the start, `later` has the latches of `netlist` that are true there."""
        start = {
            f.lit: (self._held.get(f.lit) in (later or ())) ^ bool(f.init)
            for f in self._source.latches
        }
        if later is None:
            start |= {lit: port in steps[0] for lit, port in self._starts.items()}
            known_first = sorted(self._source.latches, key=lambda f: f.lit not in self._starts)
            start |= {f: start[to] for f, to in self._source.start_leaders(known_first).items()}
        inputs = (frozenset(lit for lit, to in self._ports.items() if to in it) for it in steps)
        return Counterexample(start, tuple(inputs), later is None)
