"""Random processes against GHDL's simulator, which shares nothing with its synthesis."""

import os
import random

import pytest

import bddsynth as bs
from tests.ghdl import agrees_with_ghdl, needs_ghdl

DESIGN = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity dut is
  port (clk, rst : in std_logic; a, b : in unsigned(3 downto 0); y : out unsigned(0 to 23));
end;
architecture rtl of dut is
  type pair_t is record f : unsigned(3 downto 0); g : unsigned(1 to 4); end record;
  type words_t is array (0 to 1) of unsigned(3 downto 0);
  signal r : pair_t;
  signal m : words_t;
  signal c : unsigned(5 downto 2);
  signal q : unsigned(3 downto 0);
begin
  y <= r.f & r.g & m(0) & m(1) & c & q;
  process (all)
    variable v : unsigned(3 downto 0);
  begin
    c <= {start}; v := {start}; {logic}
  end process;
  process (clk, rst)
    variable w : unsigned(0 to 3);
  begin
    if rst = '1' then
      r <= ({start}, x"6"); m <= (x"1", {start}); w := x"3"; q <= {start};
    elsif rising_edge(clk) then
      {clocked}
    end if;
  end process;
end;
"""
BOUNDS = {"r.g": (1, 2, 3, 4), "w": (0, 1, 2, 3), "c": (5, 4, 3, 2)}  # else 3 downto 0


class Writer:
    def __init__(self, chance, targets):
        self.pick, self.targets = chance.choice, targets
        self.sources = ["a", "b", "r.f", "r.g", "m(0)", "m(1)", "q", targets[0]]

    def part(self, name, size):
        bounds = BOUNDS.get(name, (3, 2, 1, 0))
        left = self.pick(range(5 - size))
        way = "to" if bounds[0] < bounds[1] else "downto"
        return f"{name}({bounds[left]} {way} {bounds[left + size - 1]})"

    def index(self, name):
        low = min(BOUNDS.get(name, [0]))
        return f"{name}(to_integer({self.part(self.pick(self.sources), 2)}) + {low})"

    def value(self, size):
        one, other = (self.part(self.pick(self.sources), size) for _ in "ab")
        literal = '"' + "".join(self.pick("01") for _ in range(size)) + '"'
        mixed = f"{one} {self.pick(['+', '-', 'xor', 'and', 'or'])} {self.pick([other, literal])}"
        return self.pick([literal, literal, one, mixed, f"not {one}"])

    def condition(self):
        name = self.pick(self.sources)
        compared = f"{name} {self.pick(['<', '>=', '/=', '='])} {self.pick([*'059', 'b'])}"
        return self.pick([compared, f"{self.index(name)} = '1'"])

    def block(self, depth):
        return " ".join(self.statement(depth) for _ in range(self.pick([1, 2, 3])))

    def statement(self, depth):
        name, size = self.pick(self.targets), self.pick([1, 2, 3])
        gets = ":=" if name in "vw" else "<="
        match self.pick(range(7 if depth else 4)):
            case 0:
                return f"{name} {gets} {self.value(4)};"
            case 1 | 2:
                return f"{self.part(name, size)} {gets} {self.value(size)};"
            case 3:
                return f"{self.index(name)} {gets} {self.index(self.pick(self.sources))};"
            case 4:
                otherwise = self.pick(["", f"else {self.block(depth - 1)}"])
                return f"if {self.condition()} then {self.block(depth - 1)} {otherwise} end if;"
            case 5:
                leave = f"{self.pick(['exit', 'next'])} when {self.condition()};"
                return f"for n in 1 to 2 loop {leave} {self.block(depth - 1)} end loop;"
        choices = ['x"0" | x"9"', 'x"3"', "others"]
        arms = " ".join(f"when {it} => {self.block(depth - 1)}" for it in choices)
        return f"case {self.pick('abq')} is {arms} end case;"


@needs_ghdl
@pytest.mark.parametrize("seed", range(int(os.environ.get("BDDSYNTH_VHDL_DESIGNS", "12"))))
def test_random_processes(seed, tmp_path):
    chance = random.Random(seed)
    logic, clocked = Writer(chance, ["v", "c"]), Writer(chance, ["w", "r.f", "r.g", "m(1)", "q"])
    text = DESIGN.format(
        start=f'x"{chance.randrange(16):X}"',
        logic=f"{logic.block(2)} {logic.block(2)}",
        clocked=f"{clocked.block(2)} {clocked.block(2)} m(to_integer(a(0 downto 0))) <= w;",
    )
    (tmp_path / "dut.vhd").write_text(text)
    assert agrees_with_ghdl(bs.load(tmp_path / "dut.vhd"), tmp_path, cycles=80) == 0
