from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bddsynth.errors import InputError
from bddsynth.formats.files import check_writable, load, render, save
from tests.formats.circuits import load_text, quietly, table
from tests.formats.test_aiger import PROPERTIES
from tests.formats.test_blif import HIERARCHY

BENCH = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nq = DFF(y)\nn = NOR(a, q)\ny = LUT 0x6 (n, b)\n"
SAMPLES = {
    "a.aag": PROPERTIES.encode(),
    "a.aig": b"aig 4 1 1 1 2 1\n8 1\n6\n9\n\x02\x02\x01\x04i0 a\nl0 q\nc\n",
    "a.bench": BENCH.encode(),
    "a.blif": HIERARCHY.encode(),
}


def test_the_extension_picks_the_format_in_any_case(tmp_path):
    netlist = load_text(tmp_path, "mon été.BENCH", BENCH, controls="b")
    assert (list(netlist.inputs), list(netlist.controls)) == (["a"], ["b"])
    for name, start in [("a.AAG", b"aag"), ("a.aig", b"aig"), ("a.SV", b"//"), ("a.v", b"//")]:
        save(SimpleNamespace(netlist=lambda: netlist), tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert table(load([str(tmp_path / "a.aig")]), "y") == table(netlist, "y")


def test_mistakes_in_calling_are_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.txt: unknown format; .* \.bench"):
        load_text(tmp_path, "a.txt", BENCH)
    with pytest.raises(InputError, match="the option 'top' does not apply to bench files"):
        load_text(tmp_path, "a.bench", BENCH, top="m")
    with pytest.raises(InputError, match=r"a\.bench: only a Verilog or VHDL design can span"):
        load(["a.v", "a.bench"])
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)
    with pytest.raises(InputError, match="no file to load"):
        load([])
    with pytest.raises(InputError, match=r"end the name in \.v, \.sv, \.aag or \.aig"):
        check_writable("a.blif")


@pytest.mark.parametrize("name", ["a.aag", "a.bench", "a.blif"])
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(" ", "\t").encode("utf-8-sig"),
        lambda text: "\n" + text.replace("\n", " \t\n\n"),
        lambda text: text.replace(" ", "\xa0").encode("latin-1"),
        str.rstrip,
    ],
)
def test_files_as_people_save_them(tmp_path, name, resave):
    clean = load_text(tmp_path, name, SAMPLES[name])
    assert load_text(tmp_path, name, resave(SAMPLES[name].decode())) == clean


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start, other = (draw(st.integers(0, len(content))) for _ in range(2))
        junk = st.binary(max_size=2) | st.sampled_from([b"9" * 5000, b"0", b"1", b" ", b"\n"])
        patch = draw(junk | st.just(content[other : other + 12]))
        content = content[:start] + patch + content[start + draw(st.sampled_from([0, 1, 9, 999])) :]
    return content


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=150)
@given(st.data())
def test_a_damaged_file_is_refused_with_a_line_or_is_a_sound_circuit(tmp_path, name, data):
    try:
        netlist = quietly(load_text, tmp_path, name, data.draw(damaged(SAMPLES[name])))
    except InputError as error:
        assert error.file == tmp_path / name
        assert error.line >= 1
    else:
        again = quietly(load_text, tmp_path, "b.aig", quietly(render, netlist, "b.aig"))
        assert len(again.flip_flops) == len(netlist.latches)


DEPTH = 100_000


def deep_aiger():
    gates = (f"{2 * n} {2 * n - 1} 2\n" for n in range(DEPTH + 2, 2, -1))
    return f"aag {DEPTH + 2} 2 0 1 {DEPTH}\n2\n4\n{2 * DEPTH + 4}\n" + "".join(gates)


def deep_bench():
    gates = (f"n{n} = NAND(n{n - 1}, a)\n" for n in range(DEPTH, 0, -1))
    return f"INPUT(a)\nINPUT(n0)\nOUTPUT(n{DEPTH})\n" + "".join(gates)


def deep_blif():
    gates = (f".names n{n - 1} a n{n}\n11 0\n" for n in range(DEPTH, 0, -1))
    return f".model m\n.inputs a n0\n.outputs n{DEPTH}\n{''.join(gates)}.end\n"


@pytest.mark.parametrize(
    ("name", "make"), [("a.aag", deep_aiger), ("a.bench", deep_bench), ("a.blif", deep_blif)]
)
def test_a_very_deep_netlist_loads(tmp_path, name, make):
    netlist = load_text(tmp_path, name, make())
    assert len(netlist.gates) == DEPTH + 3
    if name == "a.aag":
        assert load_text(tmp_path, "b.aig", render(netlist, "b.aig")).gates == netlist.gates


def test_all_public_circuits_load(data):
    paths = [p for p in sorted(data.rglob("*")) if p.suffix in (".aag", ".aig", ".bench", ".blif")]
    refused = []
    for path in paths:
        try:
            quietly(load, path)
        except InputError:
            refused.append(path.name)
    assert refused == ["negated_reset_witness.aag"]


def test_one_circuit_in_two_formats_is_the_same(data):
    bench, blif = (load(data / "iscas89" / kind / f"s27.{kind}") for kind in ("bench", "blif"))
    for one, other in zip(bench.latches, blif.latches, strict=True):
        assert table(bench, one.next) == table(blif, other.next)
    assert table(bench, "G17") == table(blif, "G17")
