"""VHDL's kinds of port, written as Verilog and read back."""

import pytest

from tests.cli.running import run
from tests.ghdl import needs_ghdl

pytestmark = needs_ghdl

DESIGN = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
package kinds is
    subtype one is std_logic_vector(0 downto 0);
    type ones is array (0 to 1) of one;
    type lone is array (0 to 0) of std_logic_vector(1 downto 0);
    type mode is (idle, busy, done);
    type pair is record a : one; m : mode; b : boolean; end record;
    type pairs is array (1 downto 0) of pair;
end;
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use work.kinds.all;
entity e is port (clk, rst : in std_logic; d : in KIND; q, r : out KIND; t : out std_logic); end;
architecture a of e is signal s : std_logic; signal held : KIND; begin
    process (clk) begin if rising_edge(clk) then
        q <= d; held <= d; s <= not s and not rst;
    end if; end process;
    r <= held; t <= s;
end;"""


@pytest.mark.parametrize(
    "kind", ["one", "ones", "lone", "pairs", "signed(3 to 3)", "integer range -1 to 0"]
)
def test_ports_of_every_shape_are_written_and_proved(tmp_path, kind):
    source, written = tmp_path / "e.vhd", tmp_path / "e.v"
    source.write_text(DESIGN.replace("KIND", kind))
    ran = run("harden", source, "--triplicate", "s", "-o", written, "--timeout", 60)
    assert ran.status == 0, ran.err
    assert written.exists()


GENERIC = """package modes is type mode is (slow, fast); end;
use work.modes.all;
entity e is generic (Pace : mode := slow; Last : natural := 1);
    port (clk : in bit; n : buffer natural range 0 to 3 := 0); end;
architecture a of e is begin
    process (clk) begin if clk'event and clk = '1' then
        if Pace = fast or n = Last then n <= 0; else n <= n + 1; end if;
    end if; end process;
end;"""


def test_a_wrapper_passes_on_each_generic_that_was_given_or_is_refused(tmp_path):
    source, written = tmp_path / "e.vhd", tmp_path / "e.v"
    source.write_text(GENERIC)
    shield = "shield", source, "--must", "n != 3", "-o", written
    refused = run(*shield, "-P", "pace=fast")
    assert refused.status == 2 and "cannot set the parameter 'Pace'" in refused.err
    assert run(*shield, "-P", "LAST=2").status == 0
    assert "parameter Last = 2" in written.read_text()
    assert "e #(.Last(Last)) core" in written.read_text()
    assert run("harden", source, "-P", "pace=fast", "--triplicate", "n", "-o", written).status == 0


BOXED = """package modes is type mode is (slow, fast); type pair is array (0 to 1) of integer; end;
use work.modes.all;
entity leaf is
    generic (Pace : mode := slow; Gain : real := 1.5; Taps : pair := (1, 2);
        Tag : character := 'a'; N : natural := 1);
    port (a : in bit; y : out bit); end;
architecture a of leaf is begin y <= a; end;
{more}
use work.modes.all;
entity e is port (clk : in bit; q : buffer bit := '0'); end;
architecture a of e is signal y : bit;
    component leaf is generic (Pace : mode := fast); port (a : in bit; y : out bit); end component;
begin
    u :
        {instance} port map (a => q, y => y);
    process (clk) begin if clk'event and clk = '1' then q <= y; end if; end process;
end;"""
SECOND = "architecture b of leaf is begin y <= not a; end;"


@pytest.mark.parametrize(
    ("instance", "more", "cause"),
    [
        ("entity work.leaf generic map (N => 2)", "", None),
        ("entity work.leaf generic map (N => 2, PACE => fast)", "", "generic 'Pace'"),
        ("entity work.leaf generic map (Gain => 2.0)", "", "generic 'Gain'"),
        ("entity work.leaf generic map (Taps => (0 => 3, 1 => 4))", "", "generic 'Taps'"),
        ("entity work.leaf generic map (Tag => '1')", "", "generic 'Tag'"),
        ("entity work.leaf generic map (fast)", "", "generic 'Pace'"),
        ("leaf", "", "generic 'Pace'"),
        ("entity work.leaf(a)", SECOND, "several architectures"),
    ],
)
def test_a_black_box_is_written_as_it_was_set_or_is_refused(tmp_path, instance, more, cause):
    source, written = tmp_path / "e.vhd", tmp_path / "e.v"
    source.write_text(BOXED.format(instance=instance, more=more))
    ran = run("harden", source, "--top=e", "--blackbox=leaf", "--triplicate=q", "-o", written)
    if cause:
        assert ran.status == 2 and cause in ran.err and not written.exists()
    else:
        assert "leaf #(.N(2)) u (" in written.read_text()
