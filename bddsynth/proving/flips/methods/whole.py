"""BDDs on the whole circuit, which answer everything if they finish. Cheap answers come first."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from bddsynth.engines.bdd.upsets.analysis import FlipAnalysis, UpsetAnalysis
from bddsynth.engines.bdd.upsets.verdicts import some
from bddsynth.engines.bdd.upsets.witnesses import LazyWitness
from bddsynth.errors import warn
from bddsynth.model.numbers import exact, figure
from bddsynth.model.upsets.findings import (
    LOCKS_UP,
    Finding,
    Findings,
    each,
)
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import ALARM
from bddsynth.model.verdicts import cycles_in_words, foremost
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import Figures, News
from bddsynth.proving.flips.question import Posed
from bddsynth.runtime import work

_ADVICE = 3 * work.SECOND  # on which inputs a flip needs, which can cost more than all the rest


def analysis_of(posed: Posed, part: Subject) -> UpsetAnalysis:
    return UpsetAnalysis(
        part.game,
        part.lits(part.exposed),
        [latch.lit for latch in part.latches],
        alarm=part.alarm,
        compared=part.watched,
        shown=posed.shown,
        own_goal=posed.question.objective is not None and not posed.question.is_brief,
    )


def whole(turn: Turn) -> Iterator[News]:
    return _whole(turn.posed, turn.posed.compared or turn.posed.question.mask == "output")


def with_outputs(turn: Turn) -> Iterator[News]:
    return _whole(turn.posed, compare=True)


def _whole(posed: Posed, compare: bool) -> Iterator[News]:
    """All that `check` reports but the estimates; the outputs only if they are to `compare`."""
    question = posed.question
    watched = posed.whole.watched if compare else {}
    analysis = analysis_of(posed, replace(posed.whole, watched=watched))
    yield News(figures={"legal_states": analysis.legal_states})
    _warn_if_vacuous(analysis)
    single, bound = analysis.single, question.max_recovery
    slow, verdicts = set(single.slow(bound)), single.verdicts
    locking = [name for name, flip in verdicts.items() if flip.verdict == "locks_up"]
    found = {name: replace(Finding.of(verdicts[name]), slow=name in slow) for name in verdicts}
    yield News(found | each(locking, LOCKS_UP))
    warn_of_excuses(single)
    if posed.whole.alarm is not None:
        yield News(holds={ALARM: not single.false_alarm})

    core = analysis if posed.core is posed.whole else None
    judges, leads = dict.fromkeys(verdicts, single), single.witnesses(bound)
    harmless = set(locking) & posed.bystanders
    if not core and (doubtful := [name for name in locking if name not in harmless]):
        core = analysis_of(posed, posed.core)
        inner, slow = core.single, set(core.single.slow(bound))
        locks = {name: inner.verdicts[name].verdict == "locks_up" for name in doubtful}
        yield News({name: Finding(harmful=locks[name], slow=name in slow) for name in doubtful})
        failing = {
            n: lead for n, lead in inner.witnesses(bound).items() if locks.get(n) or n in slow
        }
        leads |= {name: failing[name] for name in doubtful if name in failing}
        judges |= {name: inner for name in doubtful if locks[name]}
        harmless |= set(doubtful) - failing.keys()
    yield News(evidence(posed, leads, harmless), stage="witnessed")
    yield News(staying_out(judges))

    if watched:
        late = single.late(bound) if posed.compared else []
        yield News({n: replace(it, late=n in late) for n, it in effects(single).items()})
        new = [name for name in late if name not in leads or name in harmless]
        leads |= {name: single.wrong_output(name, bound or 0) for name in new}
        yield News(evidence(posed, leads, harmless - set(new)) if new else {})
    if question.is_brief:
        return
    missed: list[str] = []
    if posed.upsets > 1:
        yield _at_once(posed, analysis, core, bool(watched), missed)
    yield from (
        [News(stage="answered")] if question.verdicts_only else _measured(posed, analysis, missed)
    )
    if question.pictures:
        yield News(figures={"graph": analysis.state_graph()})
        if not question.verdicts_only and (layers := analysis.layers()):
            yield News(figures={"layers": layers})
    yield from map(News, work.within(_ADVICE, map(_needs, [single]), strictly=True))


def effects(single: FlipAnalysis) -> Findings:
    found = {name: Finding.of(flip) for name, flip in single.with_outputs().items()}
    return {
        n: Finding(effects=it.effects, output_cycles=it.output_cycles) for n, it in found.items()
    }


def assumptions(posed: Posed) -> Iterator[News]:
    _warn_if_vacuous(analysis_of(posed, posed.whole.part([])))
    yield News()


def evidence(posed: Posed, leads: Mapping[str, LazyWitness], harmless: Collection[str]) -> Findings:
    question = posed.question
    if question.is_brief:
        return {}
    first = foremost((lead.outline for lead in leads.values()), harmless)
    shown = question.witness or (first and first.flip_flop)
    return {
        name: Finding(
            evidence=lead.outline if question.one_run and name != shown else lead.complete()
        )
        for name, lead in leads.items()
    }


def staying_out(judges: Mapping[str, FlipAnalysis]) -> Findings:
    """Of each lock-up, by the analysis that judges it."""
    return {
        name: Finding(stays_out=tuple(judge.stays_out(name)))
        for name, judge in judges.items()
        if judge.verdicts[name].verdict == "locks_up"
    }


def _needs(single: FlipAnalysis) -> Findings:
    return {
        name: Finding(needs=tuple(single.needs(name).items()))
        for name, flip in single.verdicts.items()
        if flip.verdict == "needs_input"
    }


def _at_once(
    posed: Posed,
    analysis: UpsetAnalysis,
    core: UpsetAnalysis | None,
    compare: bool,
    missed: list[str],
) -> News:
    several, bound = analysis.at_once(posed.upsets), posed.question.max_recovery
    [(name, flip)] = (several.with_outputs() if compare else several.verdicts).items()
    judge = several
    if flip.verdict == "locks_up" and posed.bystanders:
        judge = (core or analysis_of(posed, posed.core)).at_once(posed.upsets)
    locks = judge.verdicts[name].verdict == "locks_up"
    late = posed.compared and several.late(bound)
    failures = {
        "lock the circuit up": locks,
        f"take more than {cycles_in_words(bound)} to recover": judge.slow(bound),
        f"leave an output wrong after {cycles_in_words(bound)}": late,
    }
    missed += (f"flips of {name} at once can {what}" for what, fails in failures.items() if fails)
    figures = Figures(missed=tuple(missed))
    figures["at_once"] = replace(flip, harmless=not locks if flip.verdict == "locks_up" else None)
    if locks or judge.slow(bound):
        figures["at_once_witness"] = judge.witnesses(bound)[name].complete()
    elif late:
        figures["at_once_witness"] = several.wrong_output(name, bound or 0).complete()
    return News(figures=figures)


def _measured(posed: Posed, analysis: UpsetAnalysis, missed: list[str]) -> Iterator[News]:
    radius, limit = analysis.radius(), posed.question.max_radius
    bound = None if limit is None else exact(limit, "a radius")
    is_lost = radius is None and (posed.question.objective is not None or bound is not None)
    is_far = radius is not None and bound is not None and radius > bound
    if is_lost:
        calm = "at every radius" if analysis.wins_undisturbed() else "even with no upset"
        missed.append(f"the goal is lost {calm}")
    elif is_far:
        missed.append(f"the radius is {radius}, above {limit}")
    yield News(figures={"radius": figure(radius), "missed": tuple(missed)}, stage="answered")
    if is_lost or is_far:
        yield News(figures={"counterexample": analysis.counterexample(bound if is_far else None)})
    yield News(figures={"spacing": analysis.spacing()})


def _warn_if_vacuous(analysis: UpsetAnalysis) -> None:
    if analysis.vacuous:
        warn("no endless run meets the assumptions, so passing says little")


def warn_of_excuses(single: FlipAnalysis) -> None:
    if excused := single.excused():
        warn(
            f"after a flip of {some(excused)}, the circuit can reach states that it never "
            "returns from; this passes only because such runs break the assumptions"
        )
