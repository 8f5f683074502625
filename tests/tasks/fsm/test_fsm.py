import pickle
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.fsm.proof import Proof
from bddsynth.engines.bdd.minimisation import minimise
from bddsynth.formats.kiss2 import reader as kiss2
from bddsynth.model.circuit.builder import Builder
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.fsm import task as fsm
from tests import machines
from tests.machines import NAMED, TRAFFIC, saved


@pytest.fixture(params=["espresso", "bdd"])
def minimiser(request, monkeypatch):
    if request.param == "espresso":
        pytest.importorskip("pyeda.boolalg.espresso", reason="needs the espresso extra")
    else:
        monkeypatch.setitem(sys.modules, "pyeda.boolalg.espresso", None)


def behaviour(netlist, table):
    """What each value of the register does on each input."""
    inputs, words = machines.all_inputs(table), range(2 ** len(netlist.latches))
    steps = iter(machines.simulate(netlist, table, ((w, bits) for w in words for bits in inputs)))
    return [[next(steps) for _ in inputs] for _ in words]


def assert_as_defined(result, table, safe):
    does, codes = behaviour(result.netlist(), table), result.codes
    for state, rows in table.rows_of.items():
        steps = zip(machines.all_inputs(table), does[codes[state]], strict=True)
        for bits, (after, outputs, error) in steps:
            assert after in codes.values() and not error
            for row in (row for row in rows if machines.fits(row.inputs, bits)):
                assert machines.fits(row.outputs, outputs) and codes.get(row.next, after) == after
    failing = [(codes[safe], outputs, True) for _, outputs, _ in does[codes[safe]]]
    for word in set(range(len(does))) - set(codes.values()):
        near = [code for code in codes.values() if (code ^ word).bit_count() == 1]
        assert does[word] == (does[near[0]] if len(near) == 1 else failing)

    legal = [codes[table.reset]]
    for word in legal:
        legal += {after for after, _, _ in does[word]} - set(legal)
    flips = [(does[w], does[w ^ 1 << bit]) for w in legal for bit in range(result.flip_flops)]
    corrected = Fraction(sum(right == got for right, got in flips), len(flips))
    detected = Fraction(sum(all(step[2] for step in got) for _, got in flips), len(flips))
    assert (result.corrected, result.detected) == (corrected, detected)
    assert result.silent == 1 - corrected - detected


@pytest.mark.parametrize("seed", range(90))
def test_random_machines_against_brute_force(minimiser, tmp_path, seed):
    path, chance = saved(tmp_path, machines.random_kiss2(seed)), random.Random(seed)
    table = kiss2.read(path)
    words = chance.sample(range(2 ** chance.randint(4, 7)), len(table.states))
    encoding = [*NAMED, dict(zip(table.states, words, strict=True))][seed % 6]
    safe = chance.choice(table.states)
    result = bs.encode(path, encoding, safe=safe)
    assert_as_defined(result, table, safe)
    found = bs.check(result.netlist())
    cycles = [flip.cycles for flip in found.upsets.values()]
    assert result.recovery == (None if None in cycles else max(cycles))
    assert result.radius == found.radius
    assert encoding != "hamming3" or result.corrected == 1


def test_public_machines_obey_their_rows_in_every_encoding(data):
    every = sorted((data / "kiss2").glob("*.kiss2"))
    paths = [path for path in every if path.stat().st_size < 10_000]  # the rest take minutes
    assert paths
    for path in paths:
        table = kiss2.read(path)
        results = dict(zip(NAMED, bs.compare_encodings(path), strict=True))
        for result in results.values():
            machines.assert_obeys(result.netlist(), table, result.codes)
        assert results["hamming3"].corrected == results["onehot"].detected == 1, path
        assert results["hamming2"].silent == 0, path


def test_hamming3_masks_every_flip_for_check():
    found = bs.check(bs.encode(TRAFFIC).netlist(), outputs=True)
    assert set(found.upsets.values()) == {bs.Flip("recovers", 1, None, "unaffected", 0)}


def test_a_triplicated_code_corrects():
    states = kiss2.read(TRAFFIC).states
    result = bs.encode(TRAFFIC, {state: f"{n:03b}" * 3 for n, state in enumerate(states)})
    assert (result.name, result.flip_flops, result.distance) == ("custom", 9, 3)
    assert result.corrected == 1


@pytest.mark.parametrize("kind", ["johnson", "one cold", "random"])
def test_sparse_codes(minimiser, tmp_path, kind):
    path = saved(tmp_path, machines.random_kiss2(92, 24))
    table = kiss2.read(path)
    count = len(table.states)
    half = -(-count // 2)
    words = {
        "johnson": [(2**half - 1 << n) >> half & 2**half - 1 for n in range(count)],
        "one cold": [2**count - 1 - 2**n for n in range(count)],
        "random": random.Random(0).sample(range(2**16), count),
    }[kind]
    result = bs.encode(path, dict(zip(table.states, words, strict=True)))
    assert count >= 18
    machines.assert_obeys(result.netlist(), table, result.codes)
    assert (result.silent > 0) == (result.distance == 1)


def test_bdds_take_over_if_espresso_is_stopped(monkeypatch):
    pytest.importorskip("pyeda.boolalg.espresso", reason="needs the espresso extra")
    monkeypatch.setattr(minimise, "_BACKSTOP", Limits(timeout=1e-9))
    with pytest.warns(bs.ModelWarning, match="Espresso was stopped"):
        assert bs.encode(TRAFFIC).corrected == 1


def test_open_entries_save_logic(minimiser, tmp_path):
    rows = ".i 3\n.o 1\n111 a a 1\n000 a a 0\n"
    assert bs.encode(saved(tmp_path, rows), "binary").gates == 0
    assert bs.encode(saved(tmp_path, rows + "0-- a a 0\n-0- a a 0\n"), "binary").gates == 1
    counter = ".i 1\n.o 0\n1 a b\n1 b a\n"  # holding on input 0 would take an XOR
    assert bs.encode(saved(tmp_path, counter), "binary").gates == 0


def test_espresso_finds_smaller_logic_and_always_the_same(tmp_path, monkeypatch):
    pytest.importorskip("pyeda.boolalg.espresso", reason="needs the espresso extra")
    paths = [saved(tmp_path, machines.random_kiss2(n, 30), f"{n}.kiss2") for n in range(10)]

    def written(order):
        return {path: bs.encode(path, "binary").netlist() for path in order}

    first = written(paths)
    assert written(paths[::-1]) == first
    monkeypatch.setitem(sys.modules, "pyeda.boolalg.espresso", None)
    sizes = [sum(len(n.gates) for n in each.values()) for each in (first, written(paths))]
    assert sizes[0] < sizes[1]


def test_figures_of_the_bundled_machine(backend):
    results = bs.compare_encodings(TRAFFIC)
    assert [(r.name, r.flip_flops, r.distance, r.corrected, r.detected) for r in results] == [
        ("binary", 3, 1, 0, Fraction(2, 9)),
        ("gray", 3, 1, 0, Fraction(2, 9)),
        ("onehot", 6, 2, 0, 1),
        ("hamming2", 4, 2, 0, 1),
        ("hamming3", 6, 3, 1, 0),
    ]


@pytest.mark.parametrize("encoding", ["hamming2", "hamming3"])
def test_the_proof_rejects_exactly_the_circuits_that_differ(encoding):
    table, netlist = kiss2.read(TRAFFIC), bs.encode(TRAFFIC, encoding).netlist()
    right, rejected = behaviour(netlist, table), 0
    for node, gate in enumerate(netlist.gates):
        if gate:
            gates = (*netlist.gates[:node], (gate[0] ^ 1, gate[1]), *netlist.gates[node + 1 :])
            mutant = replace(netlist, gates=gates)
            if behaviour(mutant, table) == right:
                Proof(table, mutant).prove(table.reset)
                continue
            rejected += 1
            with pytest.raises(bs.InternalError):
                Proof(table, mutant).prove(table.reset)
    assert rejected > 40


def test_the_proof_rejects_a_next_state_that_is_no_code(tmp_path):
    table = kiss2.read(saved(tmp_path, ".i 0\n.o 0\na b\n"))
    builder, code = Builder("open"), table.code("onehot")
    _, (a, b) = table.declare(builder, code)
    builder.outputs["error"] = error = builder.xor(a, b) ^ 1
    builder.set_next(a, error)
    builder.set_next(b, builder.and_(a, b ^ 1))
    with pytest.raises(bs.InternalError, match="keep to the codes"):
        Proof(table, table.finish(builder, code, {})).prove("a")


def test_an_automaton_keeps_its_meaning():
    rows = {"idle": {"wait": "idle", "go": "busy"}, "busy": {"go": "done", "quit": "idle"}}
    automaton = bs.Automaton(rows, "busy", encoding="hamming2", unused="done")
    plain, result = automaton.netlist(), bs.encode(automaton, "hamming2")
    assert result.codes == plain.states
    table = automaton._table()
    does = behaviour(result.netlist(), table)
    actions = dict(zip(table.inputs, plain.controls.values(), strict=True))
    expected = behaviour(replace(plain, inputs=actions), replace(table, rows=_no_outputs(table)))
    for place, word in enumerate(result.codes.values()):
        assert [step[0] for step in does[word]] == [step[0] for step in expected[word]]
        assert {step[1] for step in does[word]} == {f"{1 << place:03b}"[::-1]}
    assert does[0b001][0] == (result.codes["done"], "001", True)
    assert [f.init for f in result.netlist().latches] == [f.init for f in plain.latches]


def _no_outputs(table):
    return tuple(row._replace(outputs="") for row in table.rows)


def test_many_inputs_that_pair_up(minimiser, tmp_path):
    """In column order, the BDD of this output has 2 ** 30 nodes, and what is open as many cubes."""
    cubes = ["-" * n + "1" + "-" * (29 - n) for n in range(30)]
    rows = [f"{cube * 2} a a 1" for cube in cubes] + ["0" * 60 + " a a 0", "-" * 60 + " a a -"]
    assert bs.encode(saved(tmp_path, ".i 60\n.o 1\n" + "\n".join(rows)), "binary").gates < 60


def test_an_executor_and_limits_give_the_same():
    alone = bs.compare_encodings(TRAFFIC)
    with ProcessPoolExecutor(2) as pool:
        assert bs.compare_encodings(TRAFFIC, executor=pool) == alone
    limited = bs.encode(TRAFFIC, timeout=300)
    assert pickle.loads(pickle.dumps(limited)).netlist() == alone[-1].netlist()


def test_one_failure_loses_no_other(monkeypatch):
    monkeypatch.setattr(fsm, "MAX_COLUMNS", 7)
    too_wide, kept = bs.compare_encodings(TRAFFIC, ["hamming3", "gray"])
    assert isinstance(too_wide, bs.InputError) and kept.name == "gray"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bs.encode(TRAFFIC, safe="STOP"), "no state named 'STOP'; did you mean"),
        (lambda: bs.encode(TRAFFIC, "custom"), "the table has no .code lines"),
        (lambda: bs.encode(bs.load(TRAFFIC)), "expected the name of a KISS2 file or an Automaton"),
        (lambda: bs.encode(TRAFFIC.with_name("ring.v")), "only a KISS2 table can be encoded"),
        (lambda: bs.compare_encodings(TRAFFIC, "gray"), "give a list of encodings"),
        (lambda: bs.encode(TRAFFIC).write("traffic.vhd"), "end the name in .v"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(bs.InputError, match=message):
        call()
