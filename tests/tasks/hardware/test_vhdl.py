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
