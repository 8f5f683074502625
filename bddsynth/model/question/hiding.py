"""Games for a controller that sees only some signals.

Both reductions here only ever add behaviour to the plant, and take nothing from the goal. So a
controller that wins the reduced game wins the real one, with no greater radius.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.netlist import TRUE, Gate, Lit, Netlist, dependents, leaves_of
from bddsynth.model.question.faults import Distance, Fault, Flips, Logic, Nearby, Norm
from bddsynth.model.question.game import Game, Role, Sight

_WIDE = 12  # hidden leaves. A gate that reads more, and nothing else, is not worth modelling
_DATA = 8  # bits of a wide register
_WHOLE = 8  # latches. So small a plant is not worth cutting


def cut(game: Game, kept: Collection[Lit], coarse: bool = True) -> Game:
    """The game in which every latch but those `kept` is a free input. If `coarse`, so is wide logic
    over those. A word of the distance must be kept whole, or not at all.

    Every literal keeps its meaning. Distances no longer count what is cut, so sets inflate less.
    """
    netlist = game.netlist
    freed = {latch.lit: latch.name for latch in netlist.latches if latch.lit not in kept}
    gates = netlist.gates
    if coarse:
        gates = _opened(gates, _wide(gates, {*freed, *netlist.inputs.values()}, _seen(game)))
    latches = tuple(latch for latch in netlist.latches if latch.lit in kept)
    roots = [*_parts(game), *_seen(game), *(latch.next for latch in latches)]
    opened = sorted(leaf for leaf in leaves_of(gates, roots) if netlist.gates[leaf >> 1])
    stem = names.unused("cut", netlist.signals)
    freed |= {leaf: f"{stem}[{number}]" for number, leaf in enumerate(opened)}
    netlist = replace(
        netlist,
        gates=gates,
        inputs={**netlist.inputs, **{name: lit for lit, name in freed.items()}},
        latches=latches,
        start=netlist.start if leaves_of(gates, [netlist.start]).isdisjoint(freed) else TRUE,
        unknowns=frozenset(),
    )
    builder = Builder(netlist)
    fault = _cut_fault(game.fault, builder, freed)
    return replace(
        game,
        netlist=builder.finish(),
        roles={lit: role for lit, role in game.roles.items() if lit in kept},
        distance=_cut_distance(game, kept),
        fault=fault,
        is_state=TRUE,
        visits=tuple(lit for lit in game.visits if lit in kept),
    )


def cuts(game: Game) -> Iterator[Game]:
    """Cuts that keep ever more latches round the goal: all else before any wide register that does
    not count, since that is mostly data. The last is the `game` itself."""
    netlist, earlier = game.netlist, set[Lit]()
    if len(netlist.latches) <= _WHOLE or is_relation(netlist):
        yield game
        return
    kept = leaves_of(netlist.gates, _parts(game)) & {latch.lit for latch in netlist.latches}
    kept |= {latch.lit for latch in game.monitors}
    for data in _data(netlist), set[Lit]():
        while True:
            kept = kept.union(*(word for word in _words(game) if word & kept))
            new = _fed(netlist, kept) - kept - data
            if kept != earlier and (len(kept) >= 2 * len(earlier) or not new):
                yield _looking_near(cut(game, earlier := kept))
            if not new:
                break
            kept = kept | new
    yield game


def _data(netlist: Netlist) -> set[Lit]:
    latches, found = {latch.name: latch for latch in netlist.latches}, set[Lit]()
    for bits in names.words(latches, netlist.ascending).values():
        word = {latches[bit].lit for bit in bits}
        read = leaves_of(netlist.gates, [latches[bits[-1]].next]) if len(word) >= _DATA else word
        found |= word if 2 * len(read & word) <= len(word) else set()
    return found


class View(NamedTuple):
    """An ordinary game, in which all that the controller cannot see is picked by the environment
    after the controls. Its own flip-flops and inputs are `shown`, each by an observed signal, and
    inverted if the flag is set."""

    game: Game
    shown: Mapping[str, tuple[str, bool]]
    cut: Game  # of the real game, with the same latches


def on_ports(
    logic: Netlist, sight: Sight, shown: Mapping[str, tuple[str, bool]] | None = None
) -> Netlist:
    """A controller with a port for each observed signal, from one that reads some of them, or that
    reads what is `shown` in a view."""
    builder = Builder(logic.name)
    ports = {name: builder.input(name) for name in sight.signals}
    wires = {lit: shown[name] if shown else (name, False) for name, lit in logic.inputs.items()}
    translate = builder.embed(logic, {lit: ports[n] ^ flip for lit, (n, flip) in wires.items()})
    builder.outputs |= {name: translate(lit) for name, lit in logic.outputs.items()}
    return rewire.swept(builder.finish())


def view(game: Game, coarse: bool) -> View:
    """It keeps the flip-flops that are observed, and those that the controller can keep a copy of.
    Any other observed signal is a new input, which is assumed to agree with the hidden logic."""
    assert game.sight
    seen = {lit & ~1: (name, bool(lit & 1)) for name, lit in game.sight.signals.items() if lit > 1}
    direct = {f.lit for f in game.plant if f.lit in seen and f.lit not in game.wires}
    direct = direct.difference(*(word for word in _words(game) if not word <= direct))
    tracked = _trackable(game, seen, direct)
    small = cut(game, direct | tracked, coarse)
    netlist, builder = small.netlist, Builder(small.netlist)
    shown = {f.name: seen[f.lit] for f in netlist.latches if f.lit in direct}
    # A Moore controller reads no input, so what it may read must be a flip-flop.
    early = {lit for lit in seen if game.moore and seen[lit][0] not in game.sight.late}
    shown |= {n: seen[lit] for n, lit in netlist.inputs.items() if lit in seen.keys() - early}
    hidden = {lit for name, lit in netlist.inputs.items() if name not in shown}
    copies, stem = dict[Lit, Lit](), names.unused("seen", netlist.signals)
    for number, lit in enumerate(_telling(small, seen, hidden)):
        shown[name := f"{stem}[{number}]"] = seen[lit]
        copies[lit] = builder.latch(name, None) if lit in early else builder.input(name)
        if lit in early:
            builder.set_next(copies[lit], builder.input(f"{name} next"))
    gates = _opened(netlist.gates, copies)
    following = {f.lit: f.next for f in netlist.latches if f.lit in tracked}
    reading = builder.copy(gates, same_leaves(gates) | copies, following.values())
    for lit, value in following.items():
        builder.set_next(lit, reading(value))
    agreed = (builder.xor(lit, copy) ^ 1 for lit, copy in copies.items())
    assume = builder.all([small.assume, *agreed])
    plant = [*direct, *(copy for copy in copies.values() if copy in builder.latches)]
    visible = replace(
        small,
        netlist=builder.finish(
            outcomes=frozenset(builder.inputs.keys() - shown.keys()),
            transition=assume
            if not hidden.isdisjoint(leaves_of(builder.gates, [assume]))
            else TRUE,
            is_hdl=False,
        ),
        assume=assume,
        roles=dict.fromkeys(plant, Role.PLANT),
        distance=_cut_distance(game, direct),
        sight=None,
    )
    return View(visible, shown, small)


def is_relation(netlist: Netlist) -> bool:
    return bool(netlist.outcomes) or netlist.transition != TRUE


def nearest(game: Game) -> list[Lit]:
    """The leaves that can affect the goal, those that take the fewest steps to do so first."""
    netlist = game.netlist
    feeds = {latch.lit: latch.next for latch in netlist.latches}
    found, roots = dict[Lit, None](), _parts(game)
    while new := sorted(leaves_of(netlist.gates, roots) - found.keys()):
        found |= dict.fromkeys(new)
        roots = [feeds[leaf] for leaf in new if leaf in feeds]
    return list(found)


def _trackable(game: Game, seen: Collection[Lit], direct: Collection[Lit]) -> set[Lit]:
    """The latches that nothing disturbs, and that follow from what is seen and from each other."""
    netlist, fault = game.netlist, game.fault
    hit = {latch.lit for latch in game.plant}
    if isinstance(fault, Flips):
        hit = set(fault.bits if fault.count else ())
    able = {f.lit: f.next for f in netlist.latches if f.init is not None and f.lit not in hit}
    able = {lit: value for lit, value in able.items() if lit not in direct}
    gates = _opened(netlist.gates, seen)
    known = {*seen, *netlist.controls.values(), *game.inflated}
    while True:
        lost = dependents(gates, same_leaves(gates).keys() - known - able.keys() - {0})
        fewer = {lit: value for lit, value in able.items() if value >> 1 not in lost}
        if len(fewer) == len(able):
            return set(able)
        able = fewer


def _telling(game: Game, seen: Iterable[Lit], hidden: set[Lit]) -> list[Lit]:
    """The observed signals that say something about `hidden` inputs that matter."""
    netlist, found = game.netlist, dict[Lit, None]()
    reads = {lit: leaves_of(netlist.gates, [lit]) & hidden for lit in seen}
    while True:
        live = netlist.influence([*_parts(game), *found])
        if not (new := [lit for lit in reads if lit not in found and reads[lit] & live]):
            return list(found)
        found |= dict.fromkeys(new)


def _looking_near(game: Game) -> Game:
    """Without the observed signals that share nothing with the goal."""
    assert game.sight
    netlist, (signals, late) = game.netlist, game.sight
    live = netlist.influence(_parts(game))
    near = {name: lit for name, lit in signals.items() if netlist.influence([lit]) & live}
    return replace(game, sight=Sight(near, late))


def _fed(netlist: Netlist, latches: Collection[Lit]) -> set[Lit]:
    """The latches that these read."""
    read = leaves_of(netlist.gates, [f.next for f in netlist.latches if f.lit in latches])
    return read & {latch.lit for latch in netlist.latches}


def _parts(game: Game) -> list[Lit]:
    """All that the game asks about a step."""
    parts = [*game.goal.parts, *game.relaxed.parts, *game.inflated.values(), game.must, game.rest]
    parts += [game.assume, *game.assume_often, *game.prefer, game.due or TRUE]
    read = leaves_of(game.netlist.gates, parts)
    parts += [wire for lit, wire in game.wires.items() if lit in read]
    match game.fault:
        case Logic(when=when, result=result):
            parts += [when, *result.values()]
        case Nearby(cases):
            parts += [where for where, _ in cases]
    return parts


def _seen(game: Game) -> set[Lit]:
    return {lit & ~1 for lit in game.sight.signals.values()} if game.sight else set()


def _words(game: Game) -> list[set[Lit]]:
    """The groups of flip-flops that the distance cannot take apart."""
    distance = game.distance
    groups = (
        [term.bits for term in distance.terms] if isinstance(distance, Norm) else [distance.bits]
    )
    return [{bit & ~1 for bit in bits} for bits in groups]


def _cut_distance(game: Game, kept: Collection[Lit]) -> Distance:
    distance = game.distance
    if isinstance(distance, Norm):
        terms = (term for term in distance.terms if all(bit in kept for bit in term.bits))
        return replace(distance, terms=tuple(terms))
    return distance if all(bit in kept for bit in distance.bits) else Norm(())


def _cut_fault(fault: Fault, builder: Builder, freed: Mapping[Lit, str]) -> Fault:
    """A disturbance that reads the next value of what is cut may do all that any value allows."""
    gates = builder.gates
    match fault:
        case Flips(count, bits):
            return Flips(count, tuple(bit for bit in bits if bit not in freed))
        case Nearby(cases):
            known = ((at, leaves_of(gates, [at]).isdisjoint(freed), far) for at, far in cases)
            return Nearby(tuple((at if is_known else TRUE, far) for at, is_known, far in known))
        case Logic(inputs, when, result, after_step):
            result = {bit: value for bit, value in result.items() if bit not in freed}
            roots = [when, *result.values()]
            read = sorted(leaves_of(gates, roots) & freed.keys()) if after_step else []
            noise = {leaf: builder.leaf() for leaf in read}
            translate = builder.copy(gates, same_leaves(gates) | noise, roots)
            return Logic(
                {**inputs, **{f"{freed[leaf]} next": lit for leaf, lit in noise.items()}},
                translate(when),
                {bit: translate(value) for bit, value in result.items()},
                after_step,
            )


def _wide(gates: Sequence[Gate | None], hidden: set[Lit], seen: set[Lit]) -> list[Lit]:
    """The gates that read many `hidden` leaves and nothing else, not even a signal that is seen."""
    reads: dict[int, frozenset[Lit] | None] = {}  # None: too many to count
    found = []
    for node, gate in enumerate(gates):
        if not gate and 2 * node in hidden:
            reads[node] = frozenset([2 * node])
        elif gate and gate[0] >> 1 in reads and gate[1] >> 1 in reads:
            a, b = reads[gate[0] >> 1], reads[gate[1] >> 1]
            reads[node] = None if a is None or b is None or len(a | b) > _WIDE else a | b
            found += [2 * node] * (reads[node] is None)
        if 2 * node in seen:
            reads.pop(node, None)
    return found


def _opened(gates: Sequence[Gate | None], lits: Iterable[Lit]) -> tuple[Gate | None, ...]:
    """With a leaf in place of each of these gates."""
    nodes = {lit >> 1 for lit in lits}
    return tuple(None if node in nodes else gate for node, gate in enumerate(gates))
