"""The result that a ledger adds up to."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import get_args

from bddsynth.engines.bdd.upsets.verdicts import some
from bddsynth.model.run import labelled
from bddsynth.model.upsets.subject import register
from bddsynth.model.upsets.trace import ALARM
from bddsynth.model.verdicts import Fault, Flip, Safety, Verdict, cycles_in_words
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.news import Figures
from bddsynth.proving.flips.question import Question
from bddsynth.proving.flips.requirement import Charge
from bddsynth.proving.flips.stories import Stories
from bddsynth.tasks.check import advice
from bddsynth.tasks.check.result import FIGURES, Check, Cost, Coverage, Details, detailed
from bddsynth.tasks.check.witnesses import Witnesses

_Charges = Mapping[Charge, bool | None]


def summary(ledger: Ledger, notes: tuple[str, ...], is_finished: bool) -> Check:
    posed, question, assertions = ledger.posed, ledger.posed.question, ledger.assertions
    charges = {name: ledger.charges(name) for name in ledger.findings}
    classes = {name: _classes(ledger, name) for name in ledger.findings}
    flips = {name: _flip(ledger, name, charges[name], classes[name]) for name in charges}
    figures, witnesses = _figures(ledger), Witnesses(ledger)
    failed = next((it for it in ledger.runs if it != ALARM), None)
    run = (lost := figures.get("counterexample")) and labelled(lost, posed.plant)
    if failed:
        run = Stories(posed).told(ledger.runs[failed], "breaks", failed.label)
    if several := figures.get("at_once_witness"):
        told = Stories(posed).told(several.run, several.fault)
        figures["at_once_witness"] = replace(several, run=told)
    known = {"flip_flops", *figures, *["upsets"] * ledger.has_all_verdicts}
    check = Check(
        posed.flip_flops,
        figures.get("legal_states", 0),
        flips if ledger.has_all_verdicts else {},
        figures.get("radius"),
        figures.get("spacing"),
        _failures(ledger, charges),
        witnesses if witnesses.is_lazy else dict(witnesses),
        run,
        tuple(name for name in FIGURES if name not in known),
        flips,
        figures.get("estimates", {}),
        figures.get("at_once"),
        _cautions(ledger),
        assertions,
        _coverage(classes.values()),
        _by_instance(classes) if posed.plant.is_hdl else {},
        {name: Cost(settled=ledger.settled[name], work=it) for name, it in ledger.work.items()},
        ledger.backstop,
    )
    details = Details(
        posed.plant,
        (*posed.plant.notes, *notes),
        ("radius", "spacing") if question.verdicts_only else (),
        ledger.passed,
        is_finished,
        has_goal=question.objective is not None,
        has_alarm=question.alarm is not None,
        has_outputs=bool(posed.whole.watched),
        is_compared=any(it is posed.observed for it in posed.asked),
        is_classified=bool(posed.whole.watched)
        and (posed.is_classified or question.alarm is not None),
        masks_outputs=question.mask is not None,
        stimulus=question.stimulus,
        upsets_at_once=posed.upsets,
        figures=figures,
        effects={
            name: (found.effect, found.output_cycles.cycles)
            for name, found in ledger.findings.items()
            if found.effect and flips[name].reaches_output is not None
        },
        charges={
            n: {c: it for c, it in own.items() if it is not False} for n, own in charges.items()
        },
        wording=_wording(question),
        monitors=advice.monitors(posed, ledger.findings),
        untied=advice.untied(posed) if check.failures else (),
        witnesses=witnesses,
        failed_assertion=failed and failed.label,
    )
    return detailed(check, details)


def _figures(ledger: Ledger) -> Figures:
    figures = ledger.figures.copy()
    if ledger.is_trivial:  # legal states that are closed under every flip are all states
        figures["legal_states"] = 2 ** len(ledger.findings)
        if not ledger.posed.question.verdicts_only:
            figures |= Figures(radius=0, spacing=1)
    return figures


def _flip(ledger: Ledger, name: str, charges: _Charges, classes: set[Safety]) -> Flip:
    found, posed = ledger.findings[name], ledger.posed
    verdict, effect = found.verdict, found.effect if posed.compared else None
    reaches = found.reaches_output
    is_judged = found.locks_up and found.harmful is not None
    breaks = {charge.rule: answer for charge, answer in charges.items() if charge.rule}
    # It is to blame only once the assertion is known to hold with no upset.
    is_open = any(it is None or (it and not ledger.assertions[rule]) for rule, it in breaks.items())
    waivers = {charge.name: ledger.waiver(name, charge) for charge, it in charges.items() if it}
    return Flip(
        verdict,
        found.cycles.cycles if verdict else None,
        found.latency.cycles if verdict == "detected" else None,
        effect,
        found.output_cycles.cycles if effect else None,
        tuple(it for it in _VERDICTS if it in found.verdicts),
        None if name in posed.unwatched and not reaches else reaches,
        not found.harmful if is_judged else None,
        tuple(dict.fromkeys(map(register, found.stays_out))) if found.locks_up else (),
        dict(found.needs) if verdict == "needs_input" else {},
        posed.plant.sources.get(name),
        min(classes) if len(classes) == 1 else None,
        None if is_open else tuple(filter(breaks.get, breaks)),
        {finding: waiver.reason for finding, waiver in waivers.items() if waiver},
    )


_VERDICTS: tuple[Verdict, ...] = get_args(Verdict)


def _classes(ledger: Ledger, name: str) -> set[Safety]:
    """Those that are not ruled out."""
    posed = ledger.posed
    wrong, dangerous = map(ledger.findings[name].reaches.get, (posed.wrong, posed.dangerous))
    if name in posed.unwatched:
        wrong, dangerous = wrong or None, dangerous or None
    possible: dict[Safety, bool] = {
        "safe": not wrong,
        "detected": wrong is not False and not dangerous and posed.wrong != posed.dangerous,
        "dangerous": dangerous is not False,
    }
    return {kind for kind, is_possible in possible.items() if is_possible}


def _coverage(classes: Collection[set[Safety]]) -> Coverage:
    sure = [sum(it == {kind} for it in classes) for kind in ("detected", "dangerous")]
    most = [sum(kind in it for it in classes) for kind in ("detected", "dangerous")]
    if all(len(it) == 1 for it in classes):
        return sure[0] / sum(sure) if any(sure) else None
    return sure[0] / (sure[0] + most[1]) if most[1] else 1.0, most[0] / (most[0] + sure[1] or 1)


def _by_instance(classes: Mapping[str, set[Safety]]) -> dict[str, Coverage]:
    inside: dict[str, list[set[Safety]]] = {}
    for name, own in classes.items():
        path = register(name).split(".")
        for depth in range(1, len(path)):
            inside.setdefault(".".join(path[:depth]), []).append(own)
    return {instance: _coverage(own) for instance, own in inside.items()}


def _failures(ledger: Ledger, charges: Mapping[str, _Charges]) -> tuple[str, ...]:
    words, guilty = _wording(ledger.posed.question), dict[Charge, list[str]]()
    for name, own in charges.items():
        for charge in filter(own.get, own):
            if not ledger.waiver(name, charge):
                guilty.setdefault(charge, []).append(name)
    false = (label for label, holds in ledger.assertions.items() if holds is False)
    ranked = sorted(guilty, key=lambda charge: (list(words).index(charge.fault), charge.rule))
    return (
        *(f"the assertion {label} fails with no upset" for label in false),
        *(f"a flip of {some(guilty[it])} can {words[it.fault]}{it.rule}" for it in ranked),
        *ledger.figures.get("missed", ()),
    )


def _wording(question: Question) -> dict[Fault, str]:
    bound = cycles_in_words(question.max_recovery)
    late = f" within {cycles_in_words(question.alarm_within)}" if question.alarm_within else ""
    return {
        "locks_up": "lock the circuit up",
        "slow": f"take more than {bound} to recover",
        "wrong_output": f"leave an output wrong after {bound}",
        "dangerous": "make an output wrong"
        + f" with no alarm{late}" * (question.alarm is not None),
        "breaks": "break ",
    }


def _cautions(ledger: Ledger) -> tuple[str, ...]:
    posed, cautions = ledger.posed, list(ledger.posed.plant.cautions)
    if ledger.holds.get(ALARM) is False:
        cautions.append("the alarm can be raised with no upset, so a flip may only seem detected")
    if posed.upsets > 1 and posed.requirement.barred:
        cautions.append("assertions and safety classes are judged under one flip at a time")
    return (*cautions, *advice.vacuities(ledger))
