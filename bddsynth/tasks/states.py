"""Sets of a plant's states, as users hold them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

from bddsynth.engines.bdd.sets import StateSet
from bddsynth.errors import InputError, missing_extra
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.function import Function
from bddsynth.model.expressions.scope import Predicate, Scope
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import Lit, Netlist, leaves_of
from bddsynth.model.question.metrics import State, is_state, state_number

_MOST_SHOWN = 8


class States:
    """A set of a plant's states. It is a predicate wherever one goes, and can be pickled.

    A member is a dict with a value for each register. Sets combine by `& | - ^ ~`, with each other
    or with any predicate over the state, and compare by `<= < == != > >=`. An `Automaton`'s unused
    codes are no states, and so are in no set.
    """

    def __init__(self, plant: Netlist, function: Function) -> None:
        scope = Scope.of(plant)
        lit = scope.builder.and_(scope.holds(function), is_state(scope))
        read, named = leaves_of(scope.builder.gates, [lit]), plant.flip_flops
        order = [name for name in dict.fromkeys([*function.variables, *named]) if name in named]
        builder = Builder("states")
        leaves = {named[name]: builder.input(name) for name in order if named[name] in read}
        if len(leaves) < len(read):
            raise InputError("a set of states may depend only on flip-flops")
        root = builder.copy(scope.builder.gates, leaves, [lit])(lit)
        self._plant, self._function = plant, Function(tuple(builder.gates), builder.inputs, root)

    def __repr__(self) -> str:
        shown = f": {list(self)}" if 0 < self.count <= _MOST_SHOWN else ""
        return f"<States: {self.count} of {self._plant.name}{shown}>"

    @cached_property
    def count(self) -> int:
        """How many states it has. `len` could not hold such a number."""
        return self._bdd().count()

    def __bool__(self) -> bool:
        return self.count > 0

    def __iter__(self) -> Iterator[dict[str, Value]]:
        terms, order = Vocabulary(self._plant), self._plant.flip_flops
        for bits in self._bdd().members():
            yield terms.to_words({name: bits[name] for name in order})

    def __contains__(self, state: Mapping[str, Value] | State) -> bool:
        function, code = self._function, state_number(self._plant, state)
        place = {name: at for at, name in enumerate(self._plant.flip_flops)}
        leaves = {lit: bool(code >> place[name] & 1) for name, lit in function.variables.items()}
        return Netlist("", function.gates, {}, {}, (), {}).evaluate(leaves, [function.root])[0]

    def __and__(self, other: Predicate) -> "States":
        return self._combined(other, Builder.and_)

    def __or__(self, other: Predicate) -> "States":
        return self._combined(other, Builder.or_)

    def __xor__(self, other: Predicate) -> "States":
        return self._combined(other, Builder.xor)

    def __sub__(self, other: Predicate) -> "States":
        return self._combined(other, lambda builder, a, b: builder.and_(a, b ^ 1))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> "States":
        return self ^ 1

    def __le__(self, other: Predicate) -> bool:
        return not self - other

    def __ge__(self, other: Predicate) -> bool:
        return not ~self & other

    def __lt__(self, other: Predicate) -> bool:
        return self <= other and not self >= other

    def __gt__(self, other: Predicate) -> bool:
        return self >= other and not self <= other

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, States):
            return NotImplemented
        return self._plant.flip_flops.keys() == other._plant.flip_flops.keys() and not self ^ other

    def __hash__(self) -> int:
        return hash(self.count)

    def to_dd(self, manager: Any) -> Any:
        """The set as a BDD in a manager of dd's. Variables are named as bits are, such as `q[0]`,
        and those that the manager lacks are declared."""
        if not all(hasattr(manager, it) for it in ("declare", "ite", "var", "true")):
            raise InputError(f"expected a manager such as dd.autoref.BDD(), not {manager!r}")
        bdd = self._bdd()
        manager.declare(*bdd.order(), *self._plant.flip_flops)
        return bdd.rebuilt(
            manager.false, manager.true, lambda bit, *parts: manager.ite(manager.var(bit), *parts)
        )

    def to_pyeda(self) -> Any:
        """The set as a BDD of pyeda's, in which the bit `q[0]` is `bddvar("q", 0)`."""
        try:
            from pyeda.boolalg.bdd import BDDONE, BDDZERO, bddvar, ite
        except ImportError:
            raise missing_extra("to_pyeda", "espresso", "pyeda") from None
        bdd, variables = self._bdd(), {}
        for bit in bdd.order():
            word, place = names.split(bit)
            variables[bit] = bddvar(bit) if place is None or place < 0 else bddvar(word, place)
        return bdd.rebuilt(BDDZERO, BDDONE, lambda bit, *parts: ite(variables[bit], *parts))

    def _bdd(self) -> StateSet:
        """Made anew for each question, so that a kept set holds no manager."""
        words = names.words(self._plant.flip_flops, self._plant.ascending).values()
        return StateSet(self._function, [bit for word in words for bit in reversed(word)])

    def _combined(self, other: Predicate, gate: Callable[[Builder, Lit, Lit], Lit]) -> "States":
        scope = Scope.of(self._plant)
        if isinstance(other, States):
            for bits in names.words(other._plant.flip_flops).values():
                names.require_fit(bits, self._plant.flip_flops, "flip-flop")
        root = gate(scope.builder, scope.holds(self._function), scope.holds(other))
        plant, read = self._plant, leaves_of(scope.builder.gates, [root])
        leaves = {**plant.inputs, **plant.controls, **plant.flip_flops}
        ordered = dict.fromkeys([*self._function.variables, *leaves])
        variables = {name: leaves[name] for name in ordered if leaves.get(name) in read}
        return States(plant, Function(tuple(scope.builder.gates), variables, root))
