"""The public surface. Scripts depend on all that is pinned here: add to it, and change nothing."""

import dataclasses
import inspect
import re
from importlib import import_module

import pytest

import bddsynth as bs
from bddsynth import cli
from bddsynth.tasks.comparison import Trial
from bddsynth.tasks.synth.codes import Coded
from tests.cli.plants import MEMORY, plants  # noqa: F401
from tests.cli.running import ROOT, run

LIMITS = "timeout=None, max_memory=None"
PROBLEM = "objective=None, disturbance=None, *"
SETTING = "metric=None, assume=(), assume_often=()"

# What users call. Results are made only by bddsynth, so their constructors are private.
SIGNATURES = {
    "synthesize": f"plant, {PROBLEM}, {SETTING}, moore=False, always=None, must=(), "
    "prefer=(), observe=None, spacing=None, max_recovery=None, least=None, "
    f"recover=False, memoryless=False, engine='bdd', wrapper=None, testbench=None, {LIMITS}",
    "verify": f"plant, strategy, {PROBLEM}, {SETTING}, moore=False, always=None, must=(), "
    f"spacing=None, max_recovery=None, max_radius=None, rank=None, rate=None, "
    f"engine='bdd', {LIMITS}",
    "shortest_path": f"plant, {PROBLEM}, assume=(), assume_often=(), moore=False, always=None, "
    f"must=(), {LIMITS}",
    "check": f"plant, {PROBLEM}, {SETTING}, outputs=False, alarm=None, only=(), max_radius=None, "
    f"max_recovery=None, verdicts_only=False, monitor=(), stimulus=None, must=(), "
    "mask_outputs=False, alarm_within=None, waive=None, methods=(), effort=None, jobs=None, "
    f"executor=None, {LIMITS}",
    "harden": f"plant, {PROBLEM}, max_radius=None, no_lockup=False, max_recovery=None, "
    f"costs=None, {SETTING}, alarm=None, moore=False, quick=False, mask_outputs=False, "
    f"triplicate=(), monitor=(), must=(), alarm_within=None, patch=None, {LIMITS}",
    "repair": "plant, disturbance=None, *, max_recovery=None, assume=(), assume_often=(), "
    f"alarm=None, monitor=(), only=(), patch=None, {LIMITS}",
    "shield": "design, *, rules=(), protocol=(), deadline=None, must=(), assume=(), override=(), "
    "weight=None, fallback=None, moore=False, restart=False, idle=None, alarm_port=None, "
    f"proof=None, {LIMITS}",
    "lyapunov": f"plant, {PROBLEM}, rank=None, strategy=None, rate=None, metric=None, assume=(), "
    f"moore=False, {LIMITS}",
    "encode": f"machine, encoding='hamming3', *, safe=None, detect_only=False, "
    f"distance=None, {LIMITS}",
    "compare_encodings": f"machine, encodings=None, *, safe=None, detect_only=False, "
    f"distance=None, executor=None, {LIMITS}, objective=None, disturbance=None, metric=None",
    "compare_engines": "problem, sizes, *, repeats=5, timeout=60, max_memory=4096",
    "load": "path=(), *, controls=(), top=None, parameters=None, defines=None, include=(), "
    "reset=None, encoding=None, tie_clocks=(), blackbox=(), liberty=(), filelist=(), "
    "undefine=(), assertions=False, rules=(), protocol=(), deadline=None, justice=None",
    "simulate": "plant, strategy=None, disturbance=None, *, cycles=None, inputs=None, upsets=None, "
    "start=None, rate=0.2, spacing=1, metric=None, assume=(), seed=0",
    "save": "plant, path",
    "mux": "condition, if_true, if_false",
    "concat": "first, *rest",
    "Circuit": "base='circuit'",
    "Rules": "name='rules'",
    "Automaton": "transitions, initial=None, *, encoding='gray', unused=None, name='automaton', "
    "inputs=None, correct=False",
    "Reach": "predicate",
    "Always": "predicate, *more",
    "Buchi": "predicate, *more",
    "Persist": "predicate, *more",
    "Parity": "colours",
    "LTL": "formula",
    "Watch": "path",
    "Upsets": "count=1, protect=()",
    "Ball": "radius=1",
    "Corruption": "effect, inputs=None, when=True",
    "FaultInputs": "inputs, when=True",
    "Relation": "predicate",
    "Hamming": "weights=None",
    "L1": "*words",
    "LInf": "*words",
    "Distances": "table",
    "Allow": "predicate",
}

RULE = "label, holds, *, when=1, after=0, within=0, lasting=1"
CIRCUIT = (
    "control(name, width=1, *, signed=False) input(name, width=1, *, signed=False) "
    "netlist() next(register, value) output(name, value) transition(predicate) "
    "register(name, width=1, init=0, *, signed=False) initially(predicate)"
)

# Methods have their parameters; what has none is an attribute.
MEMBERS = {
    "Automaton": "netlist()",
    "Check": "counterexample failures flip_flops legal_states passed radius spacing unknown "
    "upsets witnesses partial estimates at_once cautions write(path) assertions coverage "
    "coverage_by_instance methods backstop",
    "Circuit": CIRCUIT,
    "Rules": f"assertion({RULE}) assumption({RULE}) {CIRCUIT}",
    "Controller": "gates memory_bits netlist(*, closed_loop=False, replicate=True) reset() "
    "step(values) table() write(path, *, closed_loop=False, replicate=True)",
    "Encoded": "codes corrected detected distance flip_flops gates name radius recovery silent "
    "netlist() write(path)",
    "EngineComparison": "trials largest crossover compared write(path)",
    "Estimate": "reached flips share interval",
    "Flip": "cycles latency output_cycles outputs verdict possible reaches_output harmless "
    "stays_out needs source safety breaks waived",
    "Hardening": "cost cost_at_least lockups optimal protect radius reason undecided netlist() "
    "tradeoff(executor=None) write(path)",
    "InputError": "cause file line",
    "LimitError": "cause proved",
    "Lyapunov": "gamma lipschitz radius radius_bound reason sigma sigma_bound state strategy "
    "valid rank_at(state)",
    "MemoryLimitError": "cause proved",
    "Repair": "failing gates_added passed radius radius_before reason recovery recovery_before "
    "rules undecided netlist() write(path)",
    "Run": "loop steps write(path)",
    "Shield": "realizable radius transparent gates memory_bits depth reason cautions "
    "counterexample() netlist() write(path)",
    "States": "count to_dd(manager) to_pyeda()",
    "Step": "upset values",
    "Synthesis": "colours_overlap controller gamma layers memory_bits opt optimal radius "
    "realizable reason recovers sigma opt_at(state) blocks cautions counterexample(radius=None) "
    "recovery spacing reads statistics threshold(r, goal=0) region(r) write(path)",
    "TimeLimitError": "cause proved",
    "TradeoffPoint": "cost error optimal protect radius",
    "Verification": "blocks gamma passed radius reason recovers recovery sigma spacing "
    "spacing_estimate wins counterexample(radius=0, spacing=1) radius_at(spacing) "
    "cautions lyapunov statistics threshold(r, goal=0) region(r)",
    "Witness": "cycle fault flip_flop from_start run rule",
    "Word": "all() any() from_gray() resize(width) to_gray() isin(values) primed",
}

# A netlist's attributes are private.
CLASSES = [name for name in bs.__all__ if name[0].isupper() and name != "Netlist"]

BASES = {
    "Error": Exception,
    "InputError": bs.Error,
    "InternalError": bs.Error,
    "LimitError": bs.Error,
    "TimeLimitError": bs.LimitError,
    "MemoryLimitError": bs.LimitError,
    "ModelWarning": UserWarning,
}

DESIGN = "--control --top -P --parameter -D --define -I --include --reset --encoding "
DESIGN += "-f --filelist --tie-clocks --blackbox --liberty "
DESIGN += "-U --undefine --assertions --rules --protocol --deadline --justice"
GOAL = "--reach --always --buchi --persist --colour --ltl --hoa --assume --assume-often"
UPSETS = "--upsets --protect --metric --weight --word --distances"
FAULTS = f"{UPSETS} --ball --corrupt --noise --fault-input --fault-when"
WORKERS = "-j --jobs --scheduler"
RUNNING = "--json --timeout --max-memory --backend -v --verbose"

FLAGS = {
    "synth": f"{DESIGN} {GOAL} {FAULTS} {RUNNING} --moore --engine --recover --memoryless "
    "-o --output --closed-loop --wrapper --testbench "
    "--no-replicate --no-controller --layers --shortest-path "
    "--must --spacing --max-recovery --least --prefer --observe --counterexample",
    "verify": f"{DESIGN} {GOAL} {FAULTS} {RUNNING} --moore --engine --controller --drive --allow "
    "--table --shortest-path --max-radius --spacing --radius-only --counterexample --vcd "
    "--lyapunov --rank --rank-table --rate --must --max-recovery -o --output",
    "shield": f"{DESIGN} {RUNNING} --must --assume --override --weight --fallback --moore "
    "--restart --idle --alarm-port -o --output --proof",
    "check": f"{DESIGN} {GOAL} {FAULTS} {WORKERS} {RUNNING} --outputs --compare --alarm --only "
    "--verdicts-only --max-radius --max-recovery --witness --vcd --html --each --monitor "
    "--stimulus --must --mask-outputs --alarm-within --waive --methods --effort "
    "--csv --junit --testbench",
    "repair": f"{DESIGN} {RUNNING} --max-recovery -o --output --assume --assume-often --alarm "
    "--monitor --only --protect --no-radius --patch",
    "harden": f"{DESIGN} {GOAL} {UPSETS} {WORKERS} {RUNNING} --moore --max-radius --no-lockup "
    "--max-recovery --cost --alarm -o --output --tradeoff --plot --quick --no-radius "
    "--mask-outputs --triplicate --monitor --patch --must --alarm-within",
    "fsm": f"{WORKERS} {RUNNING} --encoding --code --codes --safe --detect-only --distance "
    "-o --output",
    "example": "-o --output",
}

# A command line that brings out every key, and those keys by the object that holds them.
PLANT = "design flip_flops inputs controls"
TRAFFIC = ROOT / "models/traffic.kiss2"
STRATEGY = ("--shortest-path", "--lyapunov", "--spacing", 2, "--counterexample")
KEYS = {
    ("synth", *MEMORY, "--layers", "--shortest-path"): {
        "": f"{PLANT} realizable reason radius opt sigma gamma optimal colours_overlap recovers "
        "memory_bits gates layers shortest_path_radius unknown spacing recovery blocks cautions "
        "counterexample reads statistics",
        "statistics": "seconds nodes iterations",
        "layers": "opt states",
    },
    ("verify", *MEMORY, *STRATEGY): {
        "": f"{PLANT} passed wins radius radius_at_spacing sigma gamma recovers spacing "
        "spacing_estimate lyapunov counterexample reason recovers_at_spacing recovery blocks "
        "unknown cautions",
        "lyapunov": "valid state reason lipschitz radius_bound sigma_bound",
        "counterexample": "steps loop",
        "steps": "values upset",
    },
    ("check", TRAFFIC, "--outputs"): {
        "": "design flip_flops legal_states passed failures radius spacing upsets witnesses "
        "witness counterexample unknown partial at_once estimates cautions cycle advice "
        "assertions coverage coverage_by_instance methods backstop",
        "upsets": "verdict cycles outputs output_cycles possible reaches_output harmless "
        "stays_out needs source safety breaks waived",
        "methods": "settled work",
        "estimates": "share interval flips",
        "witnesses": "fault cycle from_start",
        "witness": "flip_flop steps loop",
        "steps": "values upset",
    },
    ("shield", TRAFFIC, "--must", "1"): {
        "": "design flip_flops realizable radius transparent gates memory_bits depth reason "
        "cautions counterexample backstop unknown",
    },
    ("repair", ROOT / "models/ring.v"): {
        "": "design flip_flops passed reason rules gates_added failing undecided recovery "
        "recovery_before radius radius_before triplication unknown",
        "triplication": "flip_flops_added gates_added",
    },
    ("harden", TRAFFIC, "--tradeoff"): {
        "": "design flip_flops protect cost cost_at_least optimal reason radius lockups tradeoff "
        "unknown",
        "tradeoff": "radius protect cost optimal error",
    },
    ("fsm", TRAFFIC): {
        "": "design states inputs outputs reset safe detect_only encodings",
        "encodings": "name flip_flops distance codes corrected detected silent recovery radius "
        "gates",
    },
}


def parameters(function):
    signature = inspect.signature(function)
    kept = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature([p for p in kept if p.name != "self"]))[1:-1]


def members(kind):
    """The public names in a class, its fields, and those that its constructor sets."""
    if dataclasses.is_dataclass(kind):
        names = {field.name for field in dataclasses.fields(kind)}
    elif inspect.isfunction(kind.__init__):
        names = set(re.findall(r"self\.(\w+)", inspect.getsource(kind.__init__)))
    else:
        names = set()
    inherited = dir(tuple if issubclass(kind, tuple) else Exception)
    return {name for name in {*names, *dir(kind)} - set(inherited) if name[0] != "_"}


def keys(value, holder=""):
    """Each key and its holder, less the names of the user's own signals and states."""
    if isinstance(value, list):
        for item in value:
            yield from keys(item, holder)
    elif isinstance(value, dict) and holder not in ("values", "codes"):
        for each in (
            value.values()
            if holder in ("upsets", "witnesses", "estimates", "statistics", "methods")
            else [value]
        ):
            for key, item in each.items():
                yield holder, key
                yield from keys(item, key)


def test_the_names():
    assert sorted(bs.__all__) == sorted({*SIGNATURES, *MEMBERS, *BASES, "Netlist"})
    for name in bs.__all__:
        text = getattr(bs, name).__doc__
        assert text and not text.startswith(f"{name}("), f"{name} has no docstring"


def test_the_reference_has_every_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert set(bs.__all__) - set(re.findall(r"`(\w+)[`(]", page)) == set()


def test_the_rows_of_comparisons():
    pinned = {
        Trial: "answers engine median memory seconds size state_bits status",
        Coded: "flip_flops gates memory_bits name plant radius spacing synthesis",
    }
    assert {kind: " ".join(sorted(members(kind))) for kind in pinned} == pinned


def test_the_signatures():
    assert {name: parameters(getattr(bs, name)) for name in SIGNATURES} == SIGNATURES


def test_what_catches_each_error():
    assert {name: getattr(bs, name).__base__ for name in BASES} == BASES


@pytest.mark.parametrize("name", CLASSES)
def test_the_members(name):
    kind, found = getattr(bs, name), set()
    for member in members(kind):
        part = inspect.getattr_static(kind, member, None)
        found.add(f"{member}({parameters(part)})" if inspect.isfunction(part) else member)
        if hasattr(part, "__get__"):
            assert part.__doc__, f"{member} has no docstring"
        else:
            assert member in inspect.getdoc(kind) + inspect.getdoc(kind.__base__)
    assert found == set(re.findall(r"\w+(?:\(.*?\))?", MEMBERS.get(name, "")))


def test_the_flags():
    assert cli.bddsynth.list_commands(None) == list(FLAGS)
    for name, pinned in FLAGS.items():
        options = import_module(f"bddsynth.cli.{name}").command.params
        options = [option for option in options if option.param_type_name == "option"]
        assert {flag for option in options for flag in option.opts} == set(pinned.split())
        assert all(option.help for option in options)


@pytest.mark.usefixtures("plants")
@pytest.mark.parametrize("line", KEYS, ids=lambda line: line[0])
def test_the_json_keys(line):
    pinned = {(holder, key) for holder, held in KEYS[line].items() for key in held.split()}
    data = run(*line, "--json").json()
    assert " ".join(data.pop("provenance")) == "versions command options fault_model files"
    assert set(keys(data)) == pinned
