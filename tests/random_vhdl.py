"""Seeded random VHDL, and its runs in GHDL's simulator and in our model.

The simulator runs the text as it was written, under a plain bench, so this shares nothing with the
comparison that every load makes. `python -m tests.random_vhdl FIRST COUNT` tries so many designs.
"""

import random
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import bddsynth as bs
from tests.ghdl import agrees_with_ghdl

DESIGN = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity dut is
  port (clk, rst : in std_logic; a, b : in unsigned(3 downto 0); y : out unsigned(0 to 39));
end;
architecture rtl of dut is
  type pair_t is record f : unsigned(3 downto 0); g : unsigned(1 to 4); end record;
  type words_t is array (0 to 1) of unsigned(3 downto 0);
  type slot_t is range 0 to 15;
  type mode_t is (idle, busy, done);
  constant table : words_t := ({start}, x"9");
  signal r : pair_t;
  signal m : words_t;
  signal c : unsigned(5 downto 2);
  signal q, k : unsigned(3 downto 0);
  signal long : unsigned(15 downto 0);
  signal n : integer range -3 to 9;
  signal slot : slot_t;
  signal mode : mode_t;
  function mixed (a, b : unsigned(3 downto 0)) return unsigned is
    variable v : unsigned(3 downto 0) := a;
  begin
    {function} return v;
  end;
begin
  y <= r.f & r.g & m(0) & m(1) & c & q & k & unsigned(to_signed(n, 5))
    & to_unsigned(integer(slot), 5) & to_unsigned(mode_t'pos(mode), 2);
  long <= a & q & r.f & b;
  {concurrent}
  process (all)
    variable v : unsigned(3 downto 0);
  begin
    c <= {start}; v := {start}; {logic}
  end process;
  process (clk, rst)
    variable w : unsigned(0 to 3);
  begin
    if {opening}
      {reset} m <= (x"1", {start}); w := x"3"; q <= {start}; n <= 2; slot <= 12; mode <= busy;
    {otherwise}
      {clocked}
    {closing}
  end process;
end;
"""
BOUNDS = {"r.g": (1, 2, 3, 4), "w": (0, 1, 2, 3), "c": (5, 4, 3, 2)}  # else 3 downto 0
RELATIONS = ["<", "<=", ">", ">=", "/=", "="]


class Writer:
    """Statements that assign the `targets`. No value ever leaves its range."""

    def __init__(self, chance, targets, in_function=False):
        self.pick, self.targets, self.in_function = chance.choice, targets, in_function
        signals = [] if in_function else ["r.f", "r.g", "m(0)", "m(1)", "q"]
        self.sources = ["a", "b", *signals, *targets[:1]]

    def part(self, name, size):
        bounds = BOUNDS.get(name, (3, 2, 1, 0))
        left = self.pick(range(5 - size))
        way = "to" if bounds[0] < bounds[1] else "downto"
        return f"{name}({bounds[left]} {way} {bounds[left + size - 1]})"

    def bits(self, size):
        return self.part(self.pick(self.sources), size)

    def index(self, name):
        return f"{name}(to_integer({self.bits(2)}) + {min(BOUNDS.get(name, [0]))})"

    def natural(self):
        options = [self.pick([0, 1, 3, 7, 9, 16, 21, 300]), f"to_integer({self.bits(3)})"]
        options += [] if self.in_function else ["(n + 3)", "abs n", "natural(slot)"]
        return f"({self.pick(options)})"

    def integer(self):
        signed = f"to_integer(signed({self.bits(4)}))"
        one = self.pick([self.natural(), signed, f"(-{self.natural()})"])
        divided = f"({one} {self.pick(['/', 'mod', 'rem'])} {self.pick([2, 3, 4, '(-3)'])})"
        return self.pick([one, one, divided, f"({one} {self.pick('+-*')} {signed})"])

    def number(self):
        """An unsigned value of any width."""
        u, other = self.bits(self.pick([2, 3, 4])), self.bits(self.pick([1, 3, 4]))
        s, sign = f"signed({self.bits(self.pick([2, 3, 4]))})", self.pick("+-*")
        move = self.pick(["shift_left", "shift_right", "rotate_left", "rotate_right"])
        divide = self.pick(["/", "mod", "rem"])
        odd = f"({other} & '1')"
        signed = [
            f"{s} {sign} {self.integer()}",
            f"{self.integer()} {sign} {s}",
            f"{s} {sign} signed({other})",
            f"resize({s}, {self.pick([1, 2, 3, 6])})",
            f"{move}({s}, {self.pick([1, 2, f'to_integer({self.bits(2)})'])})",
            f"{self.pick(['abs', '-'])} {s}",
            f"{s} {divide} {self.pick(['3', '(-2)', '20', f'signed{odd}'])}",
            f"to_signed({self.integer()}, 14)",
        ]
        unsigned = [
            f"{u} {sign} {self.natural()}",
            f"{self.natural()} {sign} {u}",
            f"{u} {sign} {other}",
            f"{move}({u}, {self.pick([1, 2, f'to_integer({self.bits(2)})'])})",
            f"{u} {divide} {self.pick(['3', '4', '20', odd])}",
            f"table(to_integer({self.bits(1)}))",
        ]
        if not self.in_function:
            at, step = f"to_integer({self.bits(1)})", self.pick([2, 4])
            low = self.pick([0, step, 8])
            unsigned += [
                f"long({step} * {at} + {low + 3} downto {step} * {at} + {low})",
                f"mixed({self.bits(4)}, {self.bits(4)})",
            ]
        return self.pick([self.pick(unsigned), f"unsigned({self.pick(signed)})"])

    def value(self, size):
        one, other = self.bits(size), self.bits(size)
        literal = '"' + "".join(self.pick("01") for _ in range(size)) + '"'
        mixed = f"{one} {self.pick(['+', '-', 'xor', 'and', 'or'])} {self.pick([other, literal])}"
        computed = f"resize(shift_right({self.number()}, {self.pick([0, 0, 2])}), {size})"
        return self.pick([literal, literal, one, mixed, f"not {one}", computed, computed])

    def condition(self):
        name, relation = self.pick(self.sources), self.pick(RELATIONS)
        pairs = [
            (name, self.pick([self.natural(), self.bits(3)])),
            (f"signed({name})", self.pick([self.integer(), f"signed({self.bits(3)})"])),
            (self.integer(), self.integer()),
        ]
        if not self.in_function:
            pairs += [(self.pick(["slot", "slot / 3"]), self.pick([2, 12])), ("mode", "busy")]
        left, right = self.pick(pairs)[:: self.pick([1, 1, -1])]
        return self.pick([*[f"{left} {relation} {right}"] * 3, f"{self.index(name)} = '1'"])

    def block(self, depth):
        return " ".join(self.statement(depth) for _ in range(self.pick([1, 2, 3])))

    def statement(self, depth):
        name, size = self.pick(self.targets), self.pick([1, 2, 3])
        gets = ":=" if name in "vw" else "<="
        match self.pick(range(8 if depth else 5)):
            case 0:
                return f"{name} {gets} {self.value(4)};"
            case 1 | 2:
                return f"{self.part(name, size)} {gets} {self.value(size)};"
            case 3:
                return f"{self.index(name)} {gets} {self.index(self.pick(self.sources))};"
            case 4:
                return self.scalar() if "q" in self.targets else f"{name} {gets} not {name};"
            case 5:
                otherwise = self.pick(["", f"else {self.block(depth - 1)}"])
                return f"if {self.condition()} then\n{self.block(depth - 1)} {otherwise} end if;"
            case 6:
                leave = f"{self.pick(['exit', 'next'])} when {self.condition()};"
                return f"for i in 1 to 2 loop {leave}\n{self.block(depth - 1)} end loop;"
        choices = ['x"0" | x"9"', 'x"3"', "others"]
        arms = " ".join(f"when {it} =>\n{self.block(depth - 1)}" for it in choices)
        return f"case {self.pick('ab' if self.in_function else 'abq')} is {arms} end case;"

    def scalar(self):
        return self.pick(
            [
                f"n <= {self.integer()} mod 13 - 3;",
                "if n < 9 then n <= n + 1; end if;",
                f"slot <= slot_t(to_integer({self.bits(4)}));",
                f"slot <= {self.pick(['slot / 2', '15 - slot', 'slot mod 5'])};",
                f"mode <= {self.pick(['idle', 'busy', 'done'])};",
            ]
        )

    def concurrent(self):
        one, other = self.value(4), self.value(4)
        return self.pick(
            [
                f"k <= {one} when {self.condition()} else {other};",
                f'with a select k <= {one} when x"2" | x"7", {other} when others;',
            ]
        )


def design(seed):
    chance = random.Random(seed)
    logic, clocked = Writer(chance, ["v", "c"]), Writer(chance, ["w", "r.f", "r.g", "m(1)", "q"])
    start, is_asynchronous = f'x"{chance.randrange(16):X}"', chance.random() < 0.6
    return DESIGN.format(
        start=start,
        function=Writer(chance, ["v"], in_function=True).block(1),
        concurrent=Writer(chance, []).concurrent(),
        logic=f"{logic.block(2)}\n{logic.block(1)}".replace("c <= not c;", ""),
        opening=f"{'rising_edge(clk) then if ' * (not is_asynchronous)}rst = '1' then",
        reset=chance.choice([f'r <= ({start}, x"6");', f'r.f <= {start}; r.g(1 to 4) <= x"6";']),
        otherwise="elsif rising_edge(clk) then" if is_asynchronous else "else",
        clocked=f"{clocked.block(2)}\n{clocked.block(2)} m(to_integer(a(0 downto 0))) <= w;",
        closing="end if;" * (2 - is_asynchronous),
    )


def outcome(seed, folder):
    """What came of this seed's design, and any message."""
    (folder / "dut.vhd").write_text(design(seed))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            netlist = bs.load(folder / "dut.vhd")
    except bs.InputError as error:
        return "refused", str(error)
    try:
        assert agrees_with_ghdl(netlist, folder, cycles=80) == 0
    except AssertionError as error:
        return "differs", str(error)
    unchecked = [it for it in (*netlist.cautions, *netlist.notes) if "GHDL" in it]
    return ("not compared", unchecked[0]) if unchecked else ("agrees", "")


def main(first, count):
    tally = Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            kind, message = outcome(seed, Path(folder))
        tally[kind] += 1
        if message:
            print(f"seed {seed}: {kind}: {message}", flush=True)
    print(dict(tally))
    return bool(tally["differs"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
