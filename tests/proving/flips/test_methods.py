"""Each method alone, against the brute force. BDDSYNTH_SEEDS runs more cases."""

import os
from collections import Counter
from functools import cache

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.upsets.targets import Targets
from bddsynth.model.upsets.findings import Finding
from bddsynth.model.upsets.trace import Target
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.methods import table, targets
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News
from bddsynth.proving.flips.question import Posed, Question
from bddsynth.runtime import work
from bddsynth.tasks.check.summary import summary
from tests.engines.bdd.upsets.brute_force import ByHand
from tests.engines.upset_cases import Case, cases, side_by_side
from tests.proving.flips.by_hand import Watched, safety, with_alarm, with_rules

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

SEEDS = int(os.environ.get("BDDSYNTH_SEEDS", "12"))
SETTING = 4  # a seed that assumes nothing
METHODS = {method.name: method for method in table.METHODS}
ON_TARGETS = [
    *("wide-simulation", "deep-simulation", "group-simulation", "bounded-search"),
    *("confinement", "pdr", "cone"),
]
# Those that give only lemmas are followed by one that uses them, and must add to what it finds.
ON_VERDICTS = {
    **{name: [name] for name in ("whole", "first-look", "independent-parts", "closed-parts")},
    **{name: [name] for name in ("loading", "induction", "flushing", "injection", "ancestry")},
    "homes": ["homes", "flushing"],
    "synchronising": ["synchronising", "flushing"],
    "windows": ["windows", "injection"],
}


@pytest.fixture(autouse=True)
def small_searches(monkeypatch):
    monkeypatch.setattr(targets, "_WIDE", (128, 6))
    monkeypatch.setattr(targets, "_DEEP", (16, 24))
    monkeypatch.setattr(targets, "_GROUPS", (64, (8, 12)))
    monkeypatch.setattr(table.wants, "_GROUP", 1)


def after(ledger, *names):
    """One turn of each, or a few of pdr, with the methods' own choice of what to work on."""
    for method in map(METHODS.get, [*names, *["pdr"] * 9 * ("pdr" in names)]):
        is_tried = method.name.endswith(
            ("parts", "homes", "windows", "pdr", "cone", "disturbed", "zation")
        )
        for subject, _ in method.wants(ledger):
            turn = Turn(ledger.including([]), subject, work.SECOND // (5 if is_tried else 100))
            with work.limited():
                for news in turn.taken_by(method.load()):
                    ledger.record(method.name, news)
    return ledger


def setting(is_loaded):
    """A word that can be loaded with any value, or else one that can rest outside its states."""
    circuit = bs.Circuit("setting")
    q, write = circuit.register("q", 3), circuit.input("write")
    value = circuit.input("data", 3) if is_loaded else bs.mux(q >= 2, 0, q + 1)
    circuit.next(q, bs.mux(write, value, q))
    for name in "out", "ring", "fine", "fair0", "fair1":
        circuit.output(name, q != 1)
    return circuit.netlist()


def test_every_method_is_tested_alone():
    assert {
        *ON_TARGETS,
        *ON_VERDICTS,
        "undisturbed",
        "localization",
        "small-cones",
        "vacuity",
        "stimulus",
    } == METHODS.keys()


@pytest.mark.parametrize("name", ON_VERDICTS)
def test_verdicts(name):
    yields = Counter()
    for case in [*cases(SEEDS), Case(SETTING, small=setting(name == "loading"))]:
        if case.joined and name == "whole":
            continue
        ledger = Ledger(case.posed)
        ledger.record("given", News(invariant=case.invariant))
        before = dict(ledger.findings)
        after(ledger, *ON_VERDICTS[name])
        case.confirm(ledger.findings, Counter())
        assert all(it.run.steps for it in summary(ledger, (), True).witnesses.values())
        yields.update(answers=ledger.findings != before)
        yields.update(lemmas=len(ledger.homes + ledger.fences))
    assert yields["answers"] and bool(yields["lemmas"]) == (len(ON_VERDICTS[name]) > 1)


@pytest.mark.parametrize("name", ON_TARGETS)
def test_outputs(name):
    settled = 0
    for case in cases(SEEDS // 2):
        ledger = Ledger(Posed(Question(case.plant, mask="output", **case.options)))
        case.confirm(after(ledger, name).findings, Counter())
        assert name not in ("pdr", "cone") or not ledger.unseen(ledger.posed.observed), case.seed
        settled += ledger.settled[name]
    assert settled


@cache
def alarmed(seed):
    options = {"alarm": "err", "assume": ["fine"] * (seed % 4 == 3)}
    hand = ByHand(plant := with_alarm(seed), **options)
    classes = {name: safety(hand, name, seed % 3) for name in hand.names}
    return Posed(Question(plant, alarm_within=seed % 3, **options)), classes


@pytest.mark.parametrize("name", [*ON_TARGETS, "first-look"])
def test_safety_classes(name):
    settled = 0
    for seed in range(SEEDS // (2 if name == "pdr" else 1)):
        posed, classes = alarmed(seed)
        ledger = after(Ledger(posed), *["undisturbed"] * (name == "confinement"), name)
        for flip_flop, found in ledger.findings.items():
            truth = {"wrong": classes[flip_flop] != "safe"}
            truth["dangerous"] = classes[flip_flop] == "dangerous"
            assert all(found.reaches.get(Target(it), so) == so for it, so in truth.items()), seed
        result = summary(ledger, (), True)
        assert all(it.run.steps for it in result.witnesses.values())
        if name in ("pdr", "cone"):
            assert {n: flip.safety for n, flip in result.partial.items()} == classes, seed
        settled += ledger.settled[name]
    assert settled


@cache
def watched(seed, aim="rule", has_spare=False):
    design = with_rules(seed, aim == "live", has_spare)
    return Posed(Question(design)), Watched(design)


@pytest.mark.parametrize(
    ("name", "aim"),
    [
        (name, aim)
        for name in [*ON_TARGETS, "localization", "small-cones"]
        for aim in ("rule", "live")
        if (name, aim) != ("group-simulation", "live")
    ],
)
def test_broken_rules(name, aim):
    settled = 0
    for seed in range(SEEDS):
        # By chance, only one design in a hundred has a flip whose damage stays away from a rule.
        posed, hand = watched(seed, aim, True) if name == "confinement" else watched(seed, aim)
        ledger = Ledger(posed)
        ledger.record("given", News(holds={Target(aim, k): v for k, v in hand.assertions.items()}))
        result = summary(after(ledger, name), (), True)
        for flip_flop, found in ledger.findings.items():
            for target, reaches in found.reaches.items():
                if hand.assertions.get(target.label):
                    assert reaches == (target.label in hand.breaks(flip_flop)), seed
                    assert reaches == (target in found.traces)
            is_exact = name in ("pdr", "cone", "small-cones")
            assert not is_exact or result.partial[flip_flop].breaks is not None
        assert all(it.rule in hand.breaks(it.flip_flop) for it in result.witnesses.values())
        settled += ledger.settled[name]
    assert settled


@pytest.mark.parametrize(
    ("name", "aim"),
    [("undisturbed", "rule"), *((it, "live") for it in ("undisturbed", "cone", "small-cones"))],
)
def test_assertions_with_no_upset(name, aim):
    for seed in range(SEEDS):
        posed, hand = watched(seed, aim)
        ledger = after(Ledger(posed), name)
        assert ledger.assertions == hand.assertions, seed
        assert {it.label for it in ledger.runs} == {k for k, v in hand.assertions.items() if not v}
        assert all((run.loop is None) == (aim == "rule") for run in ledger.runs.values())


def test_flips_that_leave_no_fair_run():
    cases = [watched(seed, "live") for seed in range(2 * SEEDS)]
    found = [set(Targets(posed.whole.part([])).dead_ends()) for posed, _ in cases]
    assert any(found) and found == [hand.dead_ends() for _, hand in cases]


@pytest.mark.parametrize("name", ON_VERDICTS)
def test_verdicts_under_rules(name):
    for seed in range(SEEDS // 2 if name != "whole" else 3 * SEEDS):
        posed, hand = watched(seed)
        ledger = after(Ledger(posed), *["first-look"] * (seed % 2), *ON_VERDICTS[name])
        for flip_flop, found in ledger.findings.items():
            found.meet(Finding.of(bs.Flip(*hand.verdict(flip_flop))))  # or they contradict
        assert name != "whole" or ledger.figures["legal_states"] == len(hand.legal), seed
        assert name != "whole" or ledger.has_all_verdicts


@pytest.mark.parametrize("name", ["independent-parts", "closed-parts"])
def test_parts_beside_other_machines_get_only_true_answers(name):
    """The brute force takes both machines together, so it sees what the shared time does."""
    decided = 0
    for seed in range(SEEDS):
        case = side_by_side(seed)
        ledger = after(Ledger(case.posed), name)
        case.confirm(ledger.findings, Counter())
        decided += sum(found.locks_up is False for found in ledger.findings.values())
    assert decided > SEEDS / 2


def test_small_machines_beside_a_multiplier_are_decided_as_they_are_alone():
    for seed in range(SEEDS):
        case = Case(seed, joined=True)
        ledger = after(Ledger(case.posed), "independent-parts")
        case.confirm(ledger.findings, Counter())
        is_open = case.options["alarm"] and case.small.unknowns
        assert is_open or None not in [ledger.findings[name].locks_up for name in case.names], seed
