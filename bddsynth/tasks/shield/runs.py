"""A shield beside the real design: whether it is transparent, and the runs that show why not."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bddsynth.formats.resets.assumed import started
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.monitor import Monitor, Rule, wires
from bddsynth.model.netlist import FALSE, TRUE, Clock, Lit, Netlist
from bddsynth.model.run import Run, Step, labelled
from bddsynth.model.safety import Counterexample
from bddsynth.model.shields.game import Defeat, Solution
from bddsynth.model.shields.words import Words, differing
from bddsynth.proving.safety import prove
from bddsynth.runtime import progress, work
from bddsynth.tasks.shield.logic import Logic, corrected
from bddsynth.tasks.shield.question import Question

_BUDGET = 30 * work.SECOND  # for the proof of transparency
_SEARCH = 5 * work.SECOND  # for a broken rule, once the shield is known to step in


class Transparency(NamedTuple):
    verdict: bool | None
    reason: str | None = None
    run: Run | None = None
    reads: Sequence[str] = ()  # the ports that matter in it
    backstop: bool = False


def watcher(question: Question, words: Words, solution: Solution) -> Monitor:
    """The rules on the design's own outputs. A first assertion says that the shield would change
    nothing, and until it fails the design runs as it would behind the shield."""
    game, monitor = question.game, question.game.netlist
    builder = Builder(rewire.without_controls(replace(monitor, gates=solution.netlist.gates)))
    seen = differing(builder, words, same_leaves(monitor.gates))
    changes = Rule("", corrected(builder, words, solution, seen)[1])
    tick = (
        _tick(builder, question.design, question.clock, builder.inputs) if monitor.latches else TRUE
    )
    for latch in monitor.latches:
        builder.set_next(latch.lit, builder.mux(tick, latch.next, latch.lit))
    rules = (it._replace(is_limit=False) for it in (changes, *game.assertions))
    assertions = tuple(rule.excused(builder, tick ^ 1) for rule in rules)
    assumption = Rule("", game.assume ^ 1).excused(builder, tick ^ 1)
    free = frozenset(builder.inputs.keys() - wires(question.design).keys())
    return Monitor(
        builder.finish(unknowns=free), assertions, (assumption,), question.unreal
    ).swept()


def _tick(builder: Builder, design: Netlist, own: Clock | None, signals: Mapping[str, Lit]) -> Lit:
    """The steps of the design that end with an edge of the shield's clock."""
    for it in design.clocks:
        if own and own.name in it.ports:
            edge = signals[it.phase] ^ own.rising if it.phase else TRUE
            return builder.and_(edge, signals[it.tick] if it.tick else TRUE)
    return TRUE


def transparency(design: Netlist, watcher: Monitor) -> Transparency:
    progress.doing("proving the shield transparent")
    builder = Builder(design := started(design))
    watching = watcher.beside(builder, design)
    changes, *rules = watching.assertions
    fails = builder.any(rule.fails for rule in rules)
    both = builder.finish(assume=(*design.assume, *watching.assume))
    proof = prove(both, changes.fails, _BUDGET)
    if proof.trace is None:
        return Transparency(proof.status == "proved" or None, backstop=proof.backstop)
    # The shield steps in when a failure can no longer be ruled out, which may be before it comes.
    steps = _replayed(both, proof.trace)
    latches = tuple(latch._replace(init=steps[-1][latch.lit]) for latch in both.latches)
    further = prove(replace(both, latches=latches), fails, _SEARCH).trace
    if further and further.from_start and not both.evaluate(steps[-1], [fails])[0]:
        steps[-1:] = _replayed(both, further)
    failing = both.evaluate(steps[-1], [rule.fails for rule in rules])
    broken = [rule for rule, has in zip(watcher.assertions[1:], failing, strict=True) if has]
    circuit = watcher.circuit
    read = circuit.influence(rule.fails for rule in broken or watcher.assertions)
    reads = [name for name in watcher.reads if circuit.inputs[name] in read]
    inputs = {name: lit for name, lit in design.inputs.items() if name not in design.unknowns}
    shown = {**design.outputs, **inputs, **{it.name: it.lit for it in design.latches}}
    shown |= {name: lit for name, lit in wires(design).items() if name in reads}
    values = (zip(shown, both.evaluate(step, shown.values()), strict=True) for step in steps)
    run = labelled(Run(tuple(Step(dict(it)) for it in values)), design)
    return Transparency(False, _reason(design, broken, proof.trace.from_start), run, reads)


def _replayed(netlist: Netlist, trace: Counterexample) -> list[dict[Lit, bool]]:
    """The leaves in each step."""
    state, steps = dict(trace.start), []
    for high in trace.inputs:
        steps.append(state | dict.fromkeys(high, True))
        after = netlist.evaluate(steps[-1], [latch.next for latch in netlist.latches])
        state = dict(zip((latch.lit for latch in netlist.latches), after, strict=True))
    return steps


def _reason(design: Netlist, broken: Sequence[Rule], from_start: bool) -> str:
    limits = {it.label for it in design.monitor.assertions if it.is_limit} if design.monitor else ()
    if not broken:
        deed = "makes a move that some inputs, or some later upset, could turn into a broken rule"
    elif all(rule.label in limits for rule in broken):
        deed = "has more requests open than the rules count (-P OPEN_REQUESTS=N raises that)"
    else:
        deed = f"breaks {quoted([rule.label for rule in broken])}"
    late = "; the run starts in a state that it reaches only after long" * (not from_start)
    return f"with no upset, the design {deed}{late}"


def defeated(question: Question, words: Words, defeat: Defeat) -> Run | None:
    """The ports, in a run in which the best of shields breaks a rule."""
    game, monitor = question.game, question.game.netlist
    read = monitor.influence(
        [game.assume, *(f.fails for f in game.assertions if f.label in defeat.labels)]
    )
    ports = {**monitor.inputs, **monitor.controls}
    state, steps = dict[Lit, bool](), []
    for step in defeat.steps:
        values = {f.lit: step.get(f.lit, bool(f.init)) for f in monitor.latches} | state
        values |= {lit: step.get(lit, False) for lit in ports.values()}
        for first, bits in words.items():
            values |= {it.port: values[it.held] ^ (it.port == first and step[first]) for it in bits}
        steps.append(Step({name: values[lit] for name, lit in ports.items() if lit in read}))
        after = monitor.evaluate(values, [latch.next for latch in monitor.latches])
        state = {latch.lit: value for latch, value in zip(monitor.latches, after, strict=True)}
    return labelled(Run(tuple(steps)), question.design) if steps else None


def shielded(design: Netlist, logic: Logic) -> Netlist:
    """The design behind its triplicated shield, as one circuit."""
    shield, builder = logic.triplicated, Builder(f"{design.name}_shielded")
    ports = rewire.copy_ports(builder, design)
    resets = tuple(it._replace(lit=ports[it.lit]) for it in design.resets)
    stored = {it.lit: builder.latch(f"shield.{it.name}") for it in shield.latches}
    restarts = [shield.outputs[logic.restart]] if logic.restart else []
    restart = builder.any(map(builder.copy(shield.gates, stored, restarts), restarts))
    held = {it.lit: builder.mux(restart, Lit(it.active), ports[it.lit]) for it in design.resets}
    core = builder.embed(design, ports | held, lambda name: _in_core(design, name))
    signals = {name: core(lit) for name, lit in wires(design).items()}
    signals |= {it.name: it.lit for it in resets}
    # A reset that only the written module has is never active in a run.
    leaves = {it.lit: signals.get(it.name, FALSE) for it in shield.resets}
    leaves |= {lit: signals[logic.proposals.get(it, it)] for it, lit in shield.inputs.items()}
    inside = builder.embed(shield, leaves | stored)
    tick = _tick(builder, design, shield.clock, signals)
    for it in shield.latches:
        own = builder.latches[stored[it.lit]]
        step = builder.mux(tick, inside(it.next), own.lit)
        builder.latches[own.lit] = it._replace(name=own.name, lit=own.lit, next=step)
    outputs = {name: core(lit) for name, lit in design.outputs.items()}
    outputs |= {name: inside(lit) for name, lit in shield.outputs.items() if name != logic.restart}
    return builder.finish(
        latches=tuple(sorted(builder.latches.values(), key=lambda it: it.name in design.auxiliary)),
        outputs=outputs,
        nets={f"core.{name}": core(lit) for name, lit in {**design.nets, **design.outputs}.items()},
        assume=tuple(map(core, design.assume)),
        assume_often=tuple(map(core, design.assume_often)),
        resets=resets,
        ascending=_with_core(design.ascending),
        signed=_with_core(design.signed),
        **{field: getattr(design, field) for field in _KEPT},
    )


_KEPT = (
    "clock", "clocks", "cycle", "unknowns", "auxiliary", "constants", "is_hdl", "monitor",
    "provenance",
)  # fmt: skip


def _in_core(design: Netlist, name: str) -> str:
    return name if name in design.auxiliary else f"core.{name}"


def _with_core(words: Iterable[str]) -> frozenset[str]:
    return frozenset(it for word in words for it in (word, f"core.{word}"))


def quoted(labels: Sequence[str]) -> str:
    *most, last = (f"'{label}'" for label in labels)
    return f"{', '.join(most)} and {last}" if most else last
