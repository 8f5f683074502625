"""What GHDL's synthesis misreads is put right or refused, and never taken in silence."""

import re
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.formats.vhdl.ghdl import errata
from tests.formats.verilog_support import starts, step
from tests.formats.vhdl.test_reader import entity
from tests.ghdl import needs_ghdl

pytestmark = [needs_ghdl, pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")]

CASES = Path(__file__).parents[2] / "cases" / "front_ends"
MENDED = [
    "compare_wide_integer",
    "own_integer_type",
    "integer_minus_signed",
    "resize_signed",
    "matching_case",
    "moving_slice",
    "reset_of_a_field",
]


def was_compared(netlist):
    return not any("GHDL" in it for it in (*netlist.notes, *netlist.cautions))


@pytest.fixture
def misread(monkeypatch):
    """Plant a fault: synthesis alone sees the text with `old` replaced by `new`."""

    def plant(old, new):
        def edited(files, _):
            assert old in files[0].text
            return [type(it)(it.text.replace(old, new)) for it in files]

        monkeypatch.setattr(errata, "for_synthesis", edited)

    return plant


@pytest.mark.parametrize("name", MENDED)
def test_a_known_fault_hides_no_lock_up(name):
    netlist = bs.load(CASES / f"{name}.vhd")
    assert was_compared(netlist)
    assert "locks_up" in {it.verdict for it in bs.check(netlist).upsets.values()}


@pytest.mark.parametrize(
    ("name", "lines"), [("guarded_block", [7]), ("table_by_std_logic", [10, 15])]
)
def test_what_cannot_be_put_right_is_refused_by_its_line(name, lines):
    with pytest.raises(bs.InputError, match="GHDL") as caught:
        bs.load(CASES / f"{name}.vhd")
    assert caught.value.line in lines


def test_the_comparison_alone_finds_a_real_fault(monkeypatch):
    monkeypatch.setattr(errata, "for_synthesis", lambda files, _: files)
    with pytest.raises(bs.InputError, match=r"signed\.vhd:15: .* misreads the next value of 't"):
        bs.load(CASES / "integer_minus_signed.vhd")


PORTS = "clk, rst, go : in std_logic; y : out std_logic"
RING = """type ring_t is record lamps : std_logic_vector(2 downto 0); end record;
    signal r : ring_t; signal count : unsigned(19 downto 0) := x"00001";"""
STEP = """if r.lamps = "111" then r.lamps <= "001";
    else r.lamps <= r.lamps(1 downto 0) & r.lamps(2); end if;"""


@pytest.mark.parametrize(
    ("body", "old", "new", "cause"),
    [
        (  # in a state that only a flip reaches
            f"""process (clk, rst) begin if rst = '1' then r.lamps <= "001";
                elsif rising_edge(clk) then {STEP} end if; end process;""",
            '= "111"', '= "110"', "next value of 'r.lamps",
        ),
        (
            f"process begin wait until rising_edge(clk); {STEP} end process;",
            '= "111"', '= "110"', "next value of 'r.lamps",
        ),
        (  # in one state of a million
            "count <= x\"00000\" when rising_edge(clk) and count = 654321 else count + 1 "
            "when rising_edge(clk);",
            "654321", "654322", "next value of 'count",
        ),
        (
            """process (clk) variable v : std_logic_vector(0 to 1); begin if rising_edge(clk) then
                y <= v(0); v := v(1) & (v(0) xor go); end if; end process;""",
            "xor", "or", r"next value of 'v\[1",
        ),
        ("y <= go and r.lamps(0); r.lamps <= \"111\";", "go and", "not go and", "logic of 'y'"),
        ("count <= count + 1 when rising_edge(clk);", 'x"00001"', 'x"00002"', "initial value"),
        (
            """process (clk, rst) begin if rst = '1' then y <= '0';
                elsif rising_edge(clk) then y <= go; end if; end process;""",
            "y <= '0'", "y <= '1'", "next value of 'y'",
        ),
        ("y <= go when rising_edge(clk);", "rising", "falling", "next value of 'y'"),
        (
            """lanes: for n in 2 downto 0 generate process (clk) begin if rising_edge(clk) then
                r.lamps(n) <= r.lamps((n + 1) mod 3) and not r.lamps(n); end if; end process;
                end generate;""",
            "and not r.lamps(n)", "", "next value of 'r.lamps",
        ),
    ],
)  # fmt: skip
def test_a_planted_fault_is_found(read, misread, body, old, new, cause):
    misread(old, new)
    with pytest.raises(bs.InputError, match=f"misreads the {cause}"):
        read(entity(PORTS, body, RING))


@pytest.mark.parametrize(
    ("declarations", "body"),
    [
        ("signal a, b : std_logic;", "process (clk) begin y <= go and rst; end process;"),
        (  # the second flip-flop has its clock two delta cycles late
            "signal late, later, q : std_logic;",
            """late <= clk; later <= late; q <= go when rising_edge(clk);
            y <= q when rising_edge(later);""",
        ),
        (  # from some states the simulator stops, at a value out of range
            "signal n : natural range 0 to 7; signal full : std_logic;",
            """process (clk) begin if rising_edge(clk) then
                if full = '0' then n <= n + 1 after 2 ns; end if;
                if n = 6 then full <= '1'; end if; end if; end process; y <= full;""",
        ),
        (
            "constant wait_for : integer := integer(50.0e6 * 850.0e-9); signal n : integer;",
            "n <= wait_for when go = '1' else 0; y <= '1' when n = 43 else '0';",
        ),
    ],
)
def test_where_a_simulator_differs_by_right_nothing_is_refused(read, declarations, body):
    assert was_compared(read(entity(PORTS, body, declarations)))


def test_vhdl_93_is_compared_too(read, misread):
    body = "process (clk) begin if rising_edge(clk) then y <= force; end if; end process;"
    text = entity("clk, force : in std_logic; y : out std_logic", body)
    assert was_compared(read(text))
    misread("<= force", "<= not force")
    with pytest.raises(bs.InputError, match="misreads the next value of 'y'"):
        read(text)


def test_a_design_that_cannot_be_simulated_has_a_caution(read):
    body = "n <= m + 1; m <= 0 when go = '1' else 1; y <= '1' when n = 1 else '0';"
    netlist = read(entity(PORTS, body, "signal m : integer; signal n : natural;"))
    [caution] = netlist.cautions
    assert re.search(r"could not be compared .* stops with .*\(design\.vhd:4\)", caution)


def test_a_matching_select(read):
    body = """with a select? y <= '1' when "1-" | "00", '0' when others;"""
    netlist = read(entity("a : in std_logic_vector(1 downto 0); y : out std_logic", body))
    values = [step(netlist, {"a[0]": n & 1, "a[1]": n >> 1})[0]["y"] for n in range(4)]
    assert values == [True, False, True, True]


def test_a_plain_zero_has_no_caution():
    assert not bs.load(CASES / "ghdl_caution_unused.vhd").cautions


def test_ghdl_is_stopped_at_its_first_error():
    try:
        assert was_compared(bs.load(CASES / "xor_reduce_hangs.vhd"))  # a newer GHDL has it
    except bs.InputError as error:
        assert error.line == 8 and "GHDL cannot synthesize" in error.cause


def test_ghdls_warnings_are_passed_on(read):
    with pytest.warns(bs.ModelWarning, match=r"design\.vhd:3: GHDL warns: .*never assigned"):
        read(entity(PORTS, "y <= go and idle;", "signal idle : std_logic;"))


@pytest.mark.parametrize(
    ("attribute", "codes"),
    [
        ('enum_encoding of st_t : type is "0001 0010 0100 1000"', [1, 2, 4, 8]),
        ('syn_encoding of st_t : type is "safe, one-hot"', [1, 2, 4, 8]),
        ('syn_encoding of st : signal is "gray"', [0, 1, 3, 2]),
        ('fsm_encoding of st : signal is "johnson"', [0, 1, 3, 2]),
        ('syn_encoding of st : signal is "sequential"', [0, 1, 2, 3]),
    ],
)
def test_an_attribute_gives_the_states_their_codes(read, attribute, codes):
    text = re.sub(r"  attribute .*\n", "", (CASES / "vhdl_enum_encoding_ignored.vhd").read_text())
    said = f"attribute {attribute.split()[0]} : string; attribute {attribute};"
    netlist = read(text.replace("signal st : st_t;", f"signal st : st_t; {said}"))
    width, state, seen = max(codes).bit_length(), starts(netlist), []
    assert list(netlist.flip_flops) == [f"st[{n}]" for n in range(width)]
    for _ in range(5):
        seen.append(sum(state[f"st[{n}]"] << n for n in range(width)))
        outputs, state = step(netlist, state | {"go": 1})
        assert outputs["busy"] == (seen[-1] != codes[0])
    assert seen == [*codes, codes[0]]
    assert netlist.constants["cool"].value == codes[3]
    assert bs.check(netlist).passed == (width == 2)


def test_when_others_takes_the_unused_codes(read):
    types = """type t is (a, b, c); attribute enum_encoding : string;
        attribute enum_encoding of t : type is "001 010 100"; signal s : t;"""
    body = """process (clk, rst) begin if rst = '1' then s <= b; elsif rising_edge(clk) then
        case s is when a => s <= b; when b => s <= c; when c => s <= a; when others => OTHERWISE;
        end case; end if; end process; y <= '1' when s = c else '0';"""
    netlist = read(entity(PORTS, body.replace("OTHERWISE", "s <= a"), types))
    assert starts(netlist) == {"s[0]": False, "s[1]": True, "s[2]": False}
    assert bs.check(netlist).passed
    assert not bs.check(read(entity(PORTS, body.replace("OTHERWISE", "null"), types))).passed
    with pytest.raises(bs.InputError, match=r":4: the encoding needs 3 different codes"):
        read(entity(PORTS, body.replace("OTHERWISE", "null"), types.replace(" 100", "")))


def test_a_range_binds_a_control_and_an_input():
    path = CASES / "vhdl_port_range_ignored.vhd"
    plant = bs.load(path, controls="want")
    controller = bs.synthesize(plant, bs.Buchi("b > 4"), bs.Upsets(0)).controller
    assert set(bs.simulate(plant, controller, cycles=6)["want"]) <= set(range(6))
    assert not bs.synthesize(plant, bs.Buchi("b > 5"), bs.Upsets(0)).realizable
    assert bs.check(bs.load(path)).legal_states == 6


def test_a_large_memory_is_refused_with_the_flag_to_use(read):
    ports = "clk : in std_logic; at : in natural range 0 to 65535; y : out bit_vector(0 to 7)"
    memory = "type t is array (0 to 65535) of bit_vector(0 to 7); signal m : t;"
    body = "process (clk) begin if rising_edge(clk) then m(at) <= m(at + 1); y <= m(at); end if;"
    text = entity(ports, body + "end process;", memory, name="Ram")
    text += entity(ports, "u: entity work.ram port map (clk, at, y);")
    with pytest.raises(bs.InputError, match=r"'m' has 524,288 bits.* --blackbox Ram"):
        read(text)
    assert not read(text, blackbox="Ram").latches


def test_a_wait_for_a_level_is_an_edge(read):
    netlist = read(entity(PORTS, "process begin wait until clk = '0'; y <= go; end process;"))
    assert was_compared(netlist) and list(netlist.flip_flops) == ["y"] and not netlist.clock.rising
