"""Read BLIF: flatten its models into one circuit."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

from bddsynth.errors import InputError
from bddsynth.formats.blif.syntax import FlipFlop, Instance, Model, Table, parse
from bddsynth.formats.text import FilePath, warn_at
from bddsynth.formats.wiring import Use, Wiring
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Clock, Lit, Netlist, Pins

# A few models that each use the next twice can stand for any number of gates.
MAX_GROWTH = 5_000_000
MAX_DEPTH = 200


def read(path: FilePath, *, top: str | None = None) -> Netlist:
    models = parse(path)
    if top is not None and top not in models:
        raise InputError(names.unknown(top, models, "model").cause, path)
    root = models[top or next(iter(models))]
    _check_hierarchy(models, root, path)
    return _Flattener(models, root, path).netlist()


def _check_hierarchy(models: dict[str, Model], root: Model, path: FilePath) -> None:
    uses: dict[str, list[str]] = {}
    stack = [root]
    while stack:
        model = stack.pop()
        if model.blackbox:
            raise InputError(f"model '{model.name}' is a black box", path, model.line)
        if model.name not in uses:
            uses[model.name] = [instance.model for instance in model.instances]
            stack += (_model_of(instance, models, path) for instance in model.instances)
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        model = models[error.args[1][0]]
        raise InputError(f"model '{model.name}' contains itself", path, model.line) from None
    own = {
        name: 1 + len(m.inputs) + len(m.outputs) + len(m.tables) + len(m.flip_flops)
        for name, m in models.items()
    }
    limit = sum(own.values()) + MAX_GROWTH
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    for name in order:
        sizes[name] = own[name] + sum(sizes[part] for part in uses[name])
        depths[name] = 1 + max((depths[part] for part in uses[name]), default=0)
        if sizes[name] > limit or depths[name] > MAX_DEPTH:
            excess = f"{MAX_GROWTH} gates" if sizes[name] > limit else f"{MAX_DEPTH} levels"
            raise InputError(f"model '{name}' expands to over {excess}", path, models[name].line)


def _model_of(instance: Instance, models: dict[str, Model], path: FilePath) -> Model:
    if instance.model not in models:
        from_yosys = instance.model.startswith(("$_DFF", "$_SDFF"))
        hint = "; in Yosys, run 'async2sync; dffunmap' before write_blif" * from_yosys
        raise InputError(f"model '{instance.model}' is not in the file{hint}", path, instance.line)
    model = models[instance.model]
    ports = {use.net for use in model.inputs + model.outputs + model.clocks}
    for port in instance.connections:
        if port not in ports:
            raise InputError(f"model '{model.name}' has no port '{port}'", path, instance.line)
    return model


class _Flattener:
    def __init__(self, models: dict[str, Model], root: Model, path: FilePath) -> None:
        self._models, self._root, self._path = models, root, path
        self._wiring = Wiring(root.name, path)
        self._flip_flops: list[FlipFlop] = []
        self._unknowns: list[str] = []

    def netlist(self) -> Netlist:
        root, wiring = self._root, self._wiring
        for use in root.inputs:
            wiring.input(*use)
        stack: list[tuple[Model, str, dict[str, str]]] = [(root, "", {})]
        while stack:
            stack += reversed(list(self._place(*stack.pop())))
        for use in root.clocks:
            if use.net not in wiring.lines:
                wiring.input(*use)
        if not root.outputs and not self._flip_flops:
            raise InputError("the circuit has no output and no flip-flop", self._path, root.line)
        driven = [use for use in root.outputs if use.net in wiring.lines]
        # Undriven outputs are forgiven only if there is a circuit and it is surely all there.
        for use in driven if root.complete and (driven or self._flip_flops) else root.outputs:
            wiring.output(*use)
        wiring.connect()
        netlist = self._with_data_inputs(wiring.builder.finish())
        undriven = [use for use in root.outputs if use.net not in wiring.lines]
        self._warn("left out the outputs that nothing drives", undriven)
        return netlist

    def _place(
        self, model: Model, prefix: str, ports: dict[str, str]
    ) -> Iterator[tuple[Model, str, dict[str, str]]]:
        """Wire one instance of `model`, and yield those within it."""
        wiring = self._wiring
        undefined = any(table.output == "$undef" and not table.cubes for table in model.tables)

        def outer(net: str) -> str:
            return ports.get(net, prefix + net)

        def reading(net: str) -> str:
            """Yosys writes every `x` as one empty table, but each may have a value of its own."""
            if net != "$undef" or not undefined:
                return outer(net)
            self._unknowns.append(f"$undef#{len(self._unknowns)}")
            wiring.input(self._unknowns[-1], model.line)
            return self._unknowns[-1]

        for table in model.tables:
            operands = list(map(reading, table.inputs))
            if table.output != "$undef" or not undefined:
                wiring.gate(outer(table.output), partial(_cover, table), operands, table.line)
        for line, feed, output, init, clock, rising in model.flip_flops:
            placed = FlipFlop(
                line, reading(feed), outer(output), init, clock and outer(clock), rising
            )
            self._flip_flops.append(placed)
            wiring.latch(placed.output, placed.feed, init, line)
        label = _labeller(model)
        for _, name, connections in model.instances:
            nets = {port: reading(net) for port, net in connections.items()}
            yield self._models[name], f"{prefix}{label(name)}.", nets

    def _with_data_inputs(self, netlist: Netlist) -> Netlist:
        """Take each `x` that does not matter out of the inputs, and the clock if it is one plain
        edge. With any other clocks the result is a schematic."""
        edges = {it.output: self._edge(it) for it in self._flip_flops}
        roots = [*netlist.outputs.values(), *netlist.flip_flops.values()]
        live = netlist.influence([*roots, *filter(None, edges.values())])
        unknowns = frozenset(name for name in self._unknowns if netlist.inputs[name] in live)
        netlist = replace(_without(netlist, {*self._unknowns} - unknowns), unknowns=unknowns)
        ports = {lit: name for name, lit in netlist.inputs.items() if name not in unknowns}
        data, clock = netlist.influence(roots), None
        if named := {edge for edge in edges.values() if edge is not None}:
            for flip_flop in self._flip_flops:
                if flip_flop.clock is None:
                    cause = f"'{flip_flop.output}' names no clock, though other latches do"
                    raise InputError(cause, self._path, flip_flop.line)
            edge, *others = named
            if others or edge & ~1 not in ports or edge & ~1 in data:
                return replace(netlist, pins={name: Pins(it) for name, it in edges.items()})
            clock = Clock(ports[edge & ~1], not edge & 1)
        clocks = {use.net for use in self._root.clocks} | ({clock.name} if clock else set())
        idle = {
            name for name in clocks if name in netlist.inputs and netlist.inputs[name] not in data
        }
        return replace(_without(netlist, idle), clock=clock)

    def _edge(self, flip_flop: FlipFlop) -> Lit | None:
        """What rises when the flip-flop is clocked; None for the global clock."""
        if flip_flop.clock is None:
            return None
        return self._wiring.lit(Use(flip_flop.clock, flip_flop.line)) ^ (not flip_flop.rising)

    def _warn(self, cause: str, uses: list[Use]) -> None:
        if uses:
            more = f" and {len(uses) - 4} more" if len(uses) > 4 else ""
            listed = ", ".join(f"'{use.net}'" for use in uses[:4])
            warn_at(f"{cause}: {listed}{more}", self._path, uses[0].line)


def _cover(table: Table, builder: Builder, lits: list[Lit]) -> Lit:
    products = (
        builder.all(lit ^ (c == "0") for c, lit in zip(cube, lits, strict=True) if c != "-")
        for cube in table.cubes
    )
    return builder.any(products) ^ (not table.value)


def _labeller(model: Model) -> Callable[[str], str]:
    """Names such as `adder_0` for the instances in `model`, that begin none of its nets."""
    nets = [use.net for use in model.inputs + model.outputs + model.clocks]
    nets += (net for table in model.tables for net in (table.output, *table.inputs))
    nets += (net for f in model.flip_flops for net in (f.feed, f.output, f.clock) if net)
    nets += (net for instance in model.instances for net in instance.connections.values())
    taken = {net.partition(".")[0] for net in nets}
    counts: Counter[str] = Counter()

    def label(name: str) -> str:
        stem = name.replace(".", "_")
        while f"{stem}_{counts[stem]}" in taken:
            counts[stem] += 1
        taken.add(f"{stem}_{counts[stem]}")
        return f"{stem}_{counts[stem]}"

    return label


def _without(netlist: Netlist, inputs: set[str]) -> Netlist:
    """Drop inputs that no output or flip-flop reads, and the nets that do read them."""
    lost = {netlist.inputs[name] >> 1 for name in inputs}
    for node, gate in enumerate(netlist.gates):
        if gate and (gate[0] >> 1 in lost or gate[1] >> 1 in lost):
            lost.add(node)
    return replace(
        netlist,
        inputs={name: lit for name, lit in netlist.inputs.items() if name not in inputs},
        nets={name: lit for name, lit in netlist.nets.items() if lit >> 1 not in lost},
    )
