"""VHDL against GHDL's own simulation, and what users see of it."""

import re
from pathlib import Path

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.formats.verilog_support import starts, step
from tests.ghdl import agrees_with_ghdl, needs_ghdl, play

pytestmark = [needs_ghdl, pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")]

CASES = Path(__file__).parents[2] / "cases" / "vhdl"
IEEE = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"


def entity(ports, body, declarations="", name="e", generics=""):
    generics = generics and f"generic ({generics});"
    return (
        f"{IEEE}entity {name} is {generics} port ({ports}); end;\n"
        f"architecture a of {name} is {declarations} begin\n{body}\nend;\n"
    )


def test_when_others_brings_the_stepper_back():
    netlist = bs.load(CASES / "stepper.vhd")
    assert starts(netlist) == {"phase[0]": False, "phase[1]": False}
    assert netlist.sources["phase[0]"] == (str(CASES / "stepper.vhd"), 7)
    upsets = bs.check(netlist, verdicts_only=True, timeout=60).upsets
    assert {(it.verdict, it.cycles) for it in upsets.values()} == {("recovers", 1)}


@pytest.mark.parametrize("name", ["stepper", "operators", "storage", "defaults"])
def test_agrees_with_ghdl(name, tmp_path):
    netlist = bs.load(CASES / f"{name}.vhd")
    assert agrees_with_ghdl(netlist, tmp_path, library="parts") < 0.01


def test_registers_have_the_users_names():
    netlist = bs.load(CASES / "storage.vhd")
    words = {re.sub(r"\[\d+\]$", "", name) for name in netlist.flip_flops}
    assert words == {
        *("r.Mode", "r.level", "r.link.valid", "r.link.data", "unread", "y", "last"),
        *(f"{memory}[{n}]" for memory in ("up", "grid") for n in range(4)),
        *("memories.words", "lanes[4].t", "lanes[5].t", "lanes[4].u.Q", "lanes[5].u.Q"),
    }
    assert not netlist.unknowns and not any("GHDL" in it for it in netlist.notes)
    assert netlist.outputs["y[13]"] == netlist.flip_flops["lanes[5].u.Q[3]"]
    assert [starts(netlist)[f"up[0][{n}]"] for n in (2, 1, 0)] == [0, 0, 1]
    assert [starts(netlist)[f"r.level[{n}]"] for n in (3, 2, 1, 0)] == [1, 1, 0, 1]
    assert [bit for bit in netlist.flip_flops if bit.startswith("r.link.data")] == [
        f"r.link.data[{n}]" for n in (1, 2, 3)
    ]
    assert {"y", "lanes[4].u.Q", "grid[0]"} <= netlist.ascending
    assert {"r.level", "i.data"} <= netlist.signed
    assert netlist.constants["Done"].value == 2
    cleared = {it.name for it in netlist.latches if it.cleared_by}
    assert cleared == {name for name in netlist.flip_flops if name.startswith(("r.Mode", "r.lev"))}


def test_a_witness_replays_in_ghdl(tmp_path):
    netlist = bs.load(CASES / "ring.vhd")
    witnesses = bs.check(netlist, timeout=60).witnesses
    assert [it.fault for it in witnesses.values()] == ["locks_up"] * 3
    for witness in witnesses.values():
        states = witness.run["State"]
        rows = [{"rst": 1, "go": 0}, *({"rst": 0, "go": go} for go in witness.run["go"])]
        flip = (witness.cycle + 1, witness.flip_flop, witness.run[witness.flip_flop][witness.cycle])
        lamps = ["lamps[2]", "lamps[1]", "lamps[0]"]
        seen = play(netlist, rows + rows[-1:] * 8, lamps, tmp_path, flip)
        values = [int("".join(row.values()), 2) for row in seen[1:]]
        assert values[: len(states)] == states
        assert not {1, 2, 4} & set(values[witness.cycle :])


GENERICS = entity(
    "y : out std_logic_vector(7 downto 0)",
    """y <= std_logic_vector(to_unsigned(integer(hertz / 1.0e6) + n + m + text'length, 6))
       & level & '1'
       when onx and waitx > 1 ns and pattern(0) = '1' else x"00";""",
    generics="""hertz : real; -- in Hz; no default
        n, m : natural := 1; text : string := "a;b"; level : std_logic := '0';
        onx : boolean := false; waitx : time := 0 ns;
        pattern : std_logic_vector(1 downto 0) := (others => '0')""",
)


def test_generics_of_every_type(read):
    given = {"HERTZ": "5e6", "m": 2, "text": "four", "level": 1, "onx": True, "waitx": "2 ns"}
    outputs, _ = step(read(GENERICS, parameters=given | {"pattern": "01"}), {})
    assert sum(outputs[f"y[{n}]"] << n for n in range(8)) == (5 + 1 + 2 + 4) << 2 | 3


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({}, "design.vhd:2: the generic 'hertz' has no default: give -P hertz=VALUE"),
        ({"hertz": 1, "lvel": 1}, "no generic of e named 'lvel'; did you mean 'level'"),
        ({"hertz": "1.0); port (x : bit"}, "must be a VHDL expression"),
        ({"hertz": 1, "n": "many"}, 'design.vhd:2: no declaration for "many"'),
    ],
)
def test_bad_generics(read, parameters, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(GENERICS, parameters=parameters)


def test_vhdl_93_may_use_the_words_that_2008_reserves(read):
    text = entity("clk, force : in std_logic; default : out std_logic", "default <= not force;")
    assert list(read(f"-- µs, 日本\n{text}").outputs) == ["default"]


def test_two_libraries_with_units_of_one_name(tmp_path):
    ports = "a : in std_logic; y : out std_logic"
    (tmp_path / "one.vhd").write_text(entity(ports, "y <= a;", name="cell"))
    (tmp_path / "two.vhd").write_text(entity(ports, "y <= not a;", name="cell"))
    body = "u: entity one.cell port map (a, y); v: entity two.cell port map (a, z);"
    (tmp_path / "top.vhd").write_text(
        "library one, two;" + entity("a : in std_logic; y, z : out std_logic", body)
    )
    (tmp_path / "all.f").write_text("top.vhd\n-work one one.vhd\n--work=two two.vhd\n")
    assert step(bs.load(filelist=tmp_path / "all.f"), {"a": 1})[0] == {"y": True, "z": False}


def test_two_architectures_of_one_entity(read):
    ports = "a : in std_logic; y : out std_logic"
    cell = (
        entity(ports, "y <= a;", name="cell") + "architecture b of cell is begin y <= not a; end;\n"
    )
    inner = entity(ports, "u: entity work.cell(a) port map (a, y);", name="inner")
    body = "u: entity work.inner port map (a, y); v: entity work.cell(b) port map (a, z);"
    netlist = read(cell + inner + entity(ports + "; z : out std_logic", body))
    assert step(netlist, {"a": 1})[0] == {"y": True, "z": False}


def test_a_memory_filled_from_a_file(read, tmp_path):
    (tmp_path / "bits.txt").write_text("10\n")
    fill = """impure function load return bit_vector is
        file f : std.textio.text open read_mode is "bits.txt";
        variable l : std.textio.line; variable v : bit_vector(0 to 1);
        begin std.textio.readline(f, l); std.textio.read(l, v); return v; end;
        signal q : bit_vector(0 to 1) := load;"""
    netlist = read(entity("clk : in std_logic", "q <= q(1) & q(0) when rising_edge(clk);", fill))
    assert starts(netlist) == {"q[0]": True, "q[1]": False}


def test_pads_through_the_hierarchy(read):
    ports = "clk, oe, d : in std_logic; pin : inout std_logic; seen : out std_logic"
    text = entity(ports, "pin <= d when oe = '1' else 'Z'; seen <= pin;", name="io")
    body = """u: entity work.io port map (clk, oe, d, pin, seen);
        process (clk) begin if rising_edge(clk) then
            if oe = '1' then late <= d; elsif d = '1' then late <= 'Z'; end if;
        end if; end process;"""
    netlist = read(text + entity(ports + "; late : inout std_logic", body))
    for oe, d, pin in ((0, 0, 1), (0, 1, 0), (1, 0, 1), (1, 1, 0)):
        outputs, after = step(netlist, {"oe": oe, "d": d, "late_z": 1} | {"pin": pin})
        assert (outputs["pin_oe"], outputs["pin_out"]) == (oe, oe and d)
        assert outputs["seen"] == (d if oe else pin)
        assert (outputs["late_oe"], after["late_z"]) == (False, not oe)


def test_set_and_reset_stay_asynchronous(read):
    body = """process (all) begin
        if put = '1' then q <= '1'; elsif rst_n = '0' then q <= '0';
        elsif falling_edge(clk) then q <= d; end if; end process;"""
    netlist = read(entity("clk, put, rst_n, d : in std_logic; q : out std_logic", body))
    assert {it.name: it.active for it in netlist.resets} == {"put": True, "rst_n": False}
    assert starts(netlist) == {"q": True}
    assert not netlist.clock.rising


def test_a_code_that_no_arm_names_never_rescues(read):
    body = """process (clk) begin if rising_edge(clk) then
        case s is when a => s <= b; when b => s <= c; when c => s <= a; end case;
        if rst = '1' then s <= a; end if; end if; end process; y <= '1' when s = c else '0';"""
    types = "type t is (a, b, c); signal s : t;"
    netlist = read(entity("clk, rst : in std_logic; y : out std_logic", body, types))
    assert netlist.unknowns
    assert not bs.check(netlist, timeout=60).passed


def test_a_field_that_only_reset_assigns_is_a_constant(read):
    types = "type t is record used, spare : std_logic; end record; signal r : t;"
    body = """process (clk, rst) variable v : t; begin
        if rst = '1' then r <= ('0', '1');
        elsif rising_edge(clk) then v := r; v.used := not v.used; r <= v; end if;
        end process; y <= r.used and r.spare;"""
    netlist = read(entity("clk, rst : in std_logic; y : out std_logic", body, types))
    assert list(netlist.flip_flops) == ["r.used"]
    assert netlist.outputs["y"] == netlist.flip_flops["r.used"]


def test_what_ghdl_2_gets_wrong_is_never_taken_in_silence(read):
    ports = "a : in std_logic; y : out std_logic_vector(3 downto 0)"
    function = """function f (a : std_logic) return std_logic_vector is
        variable v : std_logic_vector(3 downto 0) := "0011";
        begin if a = '1' then v(3) := a; end if; return v; end;"""
    try:
        outputs, _ = step(read(entity(ports, "y <= f(a);", function)), {"a": 0})
        assert list(outputs.values()) == [True, True, False, False]
    except bs.InputError as error:
        assert error.line == 6 and "misreads the logic of 'y" in error.cause
    assert read(entity(ports, "y <= f(a);", function.replace('"0011"', "(others => '1')")))

    body = """y <= x"8000000000000000" when a = '1' else (others => a);"""
    try:
        assert step(read(entity(ports.replace("3", "63"), body)), {"a": 1})[0]["y[63]"]
    except bs.InputError as error:
        assert error.line == 4 and "misreads the logic of 'y[63]'" in error.cause


BOXED = entity(
    "a : in std_logic; y : out std_logic",
    "u: pll port map (a, y);",
    "component pll is port (i : in std_logic; o : out std_logic); end component;",
)


def test_black_box(read):
    with pytest.warns(bs.ModelWarning, match="'u' is a black box"):
        netlist = read(BOXED, blackbox="PLL")
    assert step(netlist, {"a": 1, "u.o": 0})[0] == {"u.i": True, "y": False}
    assert [(pin.name, pin.bits) for pin in netlist.boxes[0].pins] == [
        ("i", ("u.i",)),
        ("o", ("u.o",)),
    ]


BITS = "clk, a : in std_logic; y : out std_logic"
BOTH = "process (clk) begin if rising_edge(clk) then y <= a; elsif falling_edge(clk) then y <= '0';"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOXED, ":4: entity 'pll' is not defined: give its file, or --blackbox pll"),
        (entity(BITS, "y <= a when clk = '1';"), ":2: 'y' is a latch"),
        (entity(BITS, BOTH + "end if; end process;"), ":2: 'y' is assigned on more than one"),
        (entity(BITS, "y <= b;"), ':4: no declaration for "b"'),
        (entity(BITS, "y <= a"), ":4: .*';'"),
        ("library gaisler; use gaisler.misc.all;" + BOXED, ":1: .*gaisler.*give its files"),
        (BOXED + entity(BITS, "", name="f"), "could be e or f: choose one with --top"),
        ("package p is end;", "defines no entity"),
    ],
)
def test_what_is_refused(read, text, cause):
    with pytest.raises(bs.InputError, match=cause):
        read(text)


def test_without_ghdl_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(bs.InputError, match="needs GHDL: 'apt install ghdl'"):
        bs.load(CASES / "stepper.vhd")


def test_a_hardened_module_keeps_the_ports_and_generics(read, tmp_path):
    body = """process (clk) begin if rising_edge(clk) then
        q <= q(1 to n - 1) & q(0); if rst = '1' then q <= (0 => '1', others => '0'); end if;
        end if; end process;"""
    ports = "q : out std_logic_vector(0 to n - 1); clk, rst : in std_logic"
    read(entity(ports, body, generics="n : natural := 3"))
    flags = ("--no-lockup", "--timeout", 60)
    ran = run("harden", tmp_path / "design.vhd", *flags, "-o", tmp_path / "hard.v")
    assert ran.status == 0, ran.err
    written = (tmp_path / "hard.v").read_text()
    assert re.search(r"\bn = 3.*\[0:2\] q,.* clk,.* rst\b", written, re.DOTALL)


def test_a_vendors_cells_need_no_files_unless_one_is_used(read):
    head, ports = "library UNISIM; use UNISIM.VComponents.all;", "d : in bit; q : out bit"
    assert list(read(head + entity(ports, "q <= d;")).outputs) == ["q"]
    with pytest.raises(bs.InputError, match=r"obuf.*vendor's cell"):
        read(head + entity(ports, "u : OBUF port map (I => d, O => q);"))


def test_a_unit_that_is_missing_from_a_library_is_named(read):
    head = "package p is end; library own; use own.p.all;"
    with pytest.raises(bs.InputError, match=r"absent.*give its files"):
        read(head + entity("d : in bit", "u : entity own.absent port map (d);"))
