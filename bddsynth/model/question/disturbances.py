"""What can go wrong in a step."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.function import PRIME
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Predicate, Scope, portable
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.model.numbers import Number, count, exact, whole
from bddsynth.model.question.faults import Fault, Flips, Logic, Nearby
from bddsynth.model.stated import Stated, mapping


class Disturbance(Stated, ABC):
    def _nominal(self, plant: Netlist) -> Netlist:
        """The plant when this disturbance does nothing."""
        return plant

    def _in_words(self) -> str:
        return repr(self)

    @abstractmethod
    def _fault(self, scope: Scope, plant: Netlist) -> Fault:
        """The disturbance of `plant`, given the scope of its nominal form."""


class Upsets(Disturbance):
    """Up to `count` flip-flops flip in each step, except those that `protect` names."""

    def __init__(self, count: int = 1, protect: names.Names = ()) -> None:
        if (number := whole(count)) is None or number < 0:
            raise InputError(f"the number of upsets must be 0 or more, not {count!r}")
        self._count, self._protect = number, names.listed(protect)

    def _in_words(self) -> str:
        if not self._count:
            return "no upsets"
        spared = f" but {', '.join(self._protect)}" * bool(self._protect)
        return (
            f"up to {self._count} upset{'s' * (self._count > 1)} a step, in any flip-flop{spared}"
        )

    def _split(self, flip_flops: Collection[str]) -> tuple["Upsets", list[str]]:
        """With only the names in `protect` that pick some of these flip-flops; and the others."""
        own = [it for it in self._protect if names.picks(it, flip_flops)]
        return Upsets(self._count, own), [it for it in self._protect if it not in own]

    def _fault(self, scope: Scope, plant: Netlist) -> Fault:
        protected = set(names.select(self._protect, plant.flip_flops, "flip-flop"))
        exposed = (lit for name, lit in plant.flip_flops.items() if name not in protected)
        return Flips(self._count, tuple(exposed))


class Ball(Disturbance):
    """The nominal next state may move to any state within `radius` under the metric.

    For a radius that depends on the nominal next state, give a mapping from predicates to radii.
    The largest that applies holds, and 0 where none does.
    """

    def __init__(self, radius: Number | Mapping[Predicate, Number] = 1) -> None:
        cases = radius.items() if isinstance(radius, Mapping) else [(TRUE, radius)]
        self._cases = [(portable(where), exact(far, "a ball's radius")) for where, far in cases]

    def _in_words(self) -> str:
        cases = (f"{far}" + f" where {at}" * (str(at) != "1") for at, far in self._cases)
        return f"a move to any state within {', or '.join(cases)}"

    def _fault(self, scope: Scope, plant: Netlist) -> Fault:
        cases: list[tuple[Lit, Fraction]] = [(scope.holds(p), far) for p, far in self._cases]
        _reads_only_state(scope, [where for where, _ in cases], "a ball's radius")
        return Nearby(tuple(cases))


class Corruption(Disturbance):
    """Logic that rewrites the nominal next state.

    `effect` maps registers to their corrupted value. It and `when`, which says which corruptions
    can occur, are expressions over the nominal next state and the disturbance's own `inputs`, a
    mapping from name to width. `Corruption({"q": "q ^ (3 << at)"}, {"at": 3})` flips two
    neighbouring bits.
    """

    def __init__(
        self,
        effect: Mapping[str, Predicate] | Mapping[Word, Predicate],
        inputs: Mapping[str, int] | None = None,
        when: Predicate = True,
    ) -> None:
        effects = mapping(effect, "registers to their corrupted values").items()
        self._effect = [(register, portable(value)) for register, value in effects]
        widths = mapping({} if inputs is None else inputs, "names to widths").items()
        self._inputs = {name: count(width, f"the width of {name!r}") for name, width in widths}
        self._when = portable(when)

    def _fault(self, scope: Scope, plant: Netlist) -> Fault:
        inputs: dict[str, Lit] = {}
        for name, width in self._inputs.items():
            if width < 1 or not isinstance(name, str) or names.unused(name, plant.signals) != name:
                raise InputError(f"disturbance input '{name}' needs a new name and a width")
            inputs |= {bit: scope.builder.leaf() for bit in names.bit_names(name, width)}
        scope = scope.adding(inputs)
        result: dict[Lit, Lit] = {}
        for register, value in self._effect:
            bits = scope.word(register)
            if not set(bits) <= scope.builder.latches.keys() - result.keys():
                raise InputError(f"{register!r} is not a register, or is corrupted twice")
            result |= zip(bits, scope.value(value, len(bits)), strict=True)
        when = scope.holds(self._when)
        _reads_only_state(scope, [when, *result.values()], "a corruption")
        return Logic(inputs, when, result, after_step=True)


class Relation(Disturbance):
    """The nominal next state may become any state that the predicate relates it to.

    In the predicate, `q` is the nominal value, and `q.primed` or `q[0]'` the disturbed one. A
    register that it does not prime stays as it is.
    """

    def __init__(self, predicate: Predicate) -> None:
        self._predicate = portable(predicate)

    def _fault(self, scope: Scope, plant: Netlist) -> Fault:
        primes = {name + PRIME: scope.builder.leaf() for name in plant.flip_flops}
        scope = replace(scope.adding(primes), named=set())
        when = scope.holds(self._predicate)
        _reads_only_state(scope, [when], "a Relation")
        words = {names.split(name[:-1])[0] for name in scope.named if name.endswith(PRIME)}
        inputs = {name: lit for name, lit in primes.items() if names.split(name[:-1])[0] in words}
        result = {scope.signals[name[:-1]]: lit for name, lit in inputs.items()}
        return Logic(inputs, when, result, after_step=True)


class FaultInputs(Disturbance):
    """The plant's `inputs` carry faults, such as noise on a message, into its next-state logic.

    They are 0 in a nominal step and wherever a goal reads them. The disturbance picks them after
    the controller has moved, among the values that meet `when`.
    """

    def __init__(self, inputs: names.Names, when: Predicate = True) -> None:
        self._inputs, self._when = names.listed(inputs), portable(when)

    def _nominal(self, plant: Netlist) -> Netlist:
        return rewire.tie(plant, dict.fromkeys(self._chosen(plant), False))

    def _fault(self, scope: Scope, plant: Netlist) -> Fault:
        if plant.outcomes:
            raise InputError("a plant that is a relation cannot have fault inputs")
        inputs = {name: scope.builder.leaf() for name in self._chosen(plant)}
        scope = scope.adding(inputs)
        ports = {**plant.inputs, **plant.controls, **plant.flip_flops}
        faulty = scope.builder.embed(plant, {lit: scope.signals[n] for n, lit in ports.items()})
        when = scope.adding({n: faulty(lit) for n, lit in plant.signals.items()}).holds(self._when)
        result = {faulty(latch.lit): faulty(latch.next) for latch in plant.latches}
        return Logic(inputs, when, result, after_step=False)

    def _chosen(self, plant: Netlist) -> list[str]:
        return names.select(self._inputs, plant.inputs, "input")


def _reads_only_state(scope: Scope, lits: list[Lit], what: str) -> None:
    if name := scope.reads(lits, {**scope.plant.inputs, **scope.plant.controls}):
        raise InputError(f"{what} may depend on the state, but not on '{name}'")
