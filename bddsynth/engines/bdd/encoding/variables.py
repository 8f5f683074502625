"""Between netlists and BDDs: a variable for each leaf, a function for each literal, and back."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property

from bddsynth.engines.bdd.library import Bdd, Manager, Substitution, Var
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import TRUE, Lit, Netlist, cone, leaves_of


class Encoding:
    """The states Q and actions Σ of the paper's metric automaton (its Section 2), as BDD variables.

    A state is a value of the variables `state`, and an action is one of `controls`. The `leaves`
    of the netlist get a variable each, in that order. Other leaves have none.
    """

    def __init__(
        self, netlist: Netlist, leaves: Iterable[Lit], paced: bool = False, paired: bool = False
    ) -> None:
        """If `paired`, an input or control that a flip-flop merely stores stays beside that
        flip-flop through any reordering. Such a flip-flop cannot be `primed`."""
        self.netlist = netlist
        leaves = list(leaves)
        self.manager = Manager(len(leaves), paced)
        stores = _storing(netlist, {*leaves}) if paired else {}
        placed = dict.fromkeys(stores.get(leaf, leaf) for leaf in leaves)
        self.var = {leaf: self.manager.add_var() for leaf in placed}
        if stores:
            beside = self.manager.add_primed(self.vars(stores.values()))
            self.var |= zip(stores, beside.values(), strict=True)
        self.latches = [latch for latch in netlist.latches if latch.lit in self.var]
        self.state = self.vars(latch.lit for latch in self.latches)
        self.inputs = self.vars(v for n, v in netlist.inputs.items() if n not in netlist.outcomes)
        self.outcomes = self.vars(v for n, v in netlist.inputs.items() if n in netlist.outcomes)
        self.controls = self.vars(netlist.controls.values())
        self._primed: dict[Var, Var] = {}

    @cached_property
    def initial(self) -> Bdd:
        known = {self.var[f.lit]: f.init for f in self.latches if f.init is not None}
        pairs = self.netlist.start_leaders(self.latches).items()
        differ = self.manager.any(a ^ b for a, b in map(self.functions, pairs))
        return (self.manager.cube(known) & self.functions([self.netlist.start])[0]) - differ

    def has(self, lit: Lit) -> bool:
        """Whether every leaf under `lit` has a variable."""
        return leaves_of(self.netlist.gates, [lit]) <= self.var.keys()

    def showing(self, wires: Mapping[Lit, Lit]) -> Substitution:
        """From a set over what the wires show, the same over the bits that are stored."""
        own = {lit: wire for lit, wire in wires.items() if self.has(lit) and self.has(wire)}
        shown = self.functions([*own.values()])
        return self.manager.substitution(dict(zip(self.vars(own), shown, strict=True)))

    def vars(self, leaves: Iterable[Lit]) -> list[Var]:
        """The variables of those leaves that have one."""
        return [self.var[leaf] for leaf in leaves if leaf in self.var]

    def primed(self, variables: Sequence[Var]) -> dict[Var, Var]:
        """Second copies of variables, for relations. Made on demand, as they slow reordering."""
        self._primed |= self.manager.add_primed(
            [var for var in variables if var not in self._primed]
        )
        return {var: self._primed[var] for var in variables}

    def over(self, netlist: Netlist) -> "Encoding":
        """The same variables, for other gates on the same leaves."""
        other = copy(self)
        other.netlist = netlist
        return other

    def order(self) -> list[Lit]:
        """The leaves as reordering has left them: a good start for a related netlist."""
        return sorted(self.var, key=lambda leaf: self.manager.position(self.var[leaf]))

    def functions(self, lits: Sequence[Lit], bound: Mapping[Lit, Bdd] | None = None) -> list[Bdd]:
        """The BDDs of `lits`, with the leaves in `bound` standing for those functions."""
        gates, bound = self.netlist.gates, bound or {}
        nodes = cone(gates, lits)
        # A gate's BDD is dropped after its last use, so that reordering serves only the results.
        uses = Counter(lit >> 1 for node in nodes for lit in gates[node] or ())
        uses.update(lit >> 1 for lit in lits)
        built = {0: self.manager.false}

        def take(lit: Lit) -> Bdd:
            node = lit >> 1
            uses[node] -= 1
            function = built[node] if uses[node] or not node else built.pop(node)
            return ~function if lit & 1 else function

        for node in nodes:
            if gate := gates[node]:
                built[node] = take(gate[0]) & take(gate[1])
            elif 2 * node in bound:
                built[node] = bound[2 * node]
            else:
                built[node] = self.manager.var(self.var[2 * node])
        return [take(lit) for lit in lits]

    def function(self, states: Bdd) -> Function:
        """A set over the netlist's flip-flops, as plain data."""
        builder, names = Builder("states"), {f.lit: f.name for f in self.latches}
        read = states.support
        leaves = {self.var[f]: builder.input(names[f]) for f in self.order() if self.var[f] in read}
        (root,) = self.gates([states], builder, leaves.__getitem__)
        return Function(tuple(builder.gates), builder.inputs, root)

    def gates(
        self, functions: Sequence[Bdd], builder: Builder, wire: Callable[[Var], Lit] | None = None
    ) -> list[Lit]:
        """Build `functions` as multiplexers. By default each variable is wired to its own leaf."""
        source = wire or {var: leaf for leaf, var in self.var.items()}.__getitem__
        return self.manager.fold(
            functions,
            TRUE,
            lambda lit: lit ^ 1,
            lambda var, low, high: builder.mux(source(var), high, low),
        )


def _storing(netlist: Netlist, leaves: set[Lit]) -> dict[Lit, Lit]:
    """For each input and control among `leaves`, a flip-flop among them that stores it, if any."""
    ports = leaves & {*netlist.inputs.values(), *netlist.controls.values()}
    return {f.next & ~1: f.lit for f in netlist.latches if f.lit in leaves and f.next & ~1 in ports}
