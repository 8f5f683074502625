"""Random Verilog plants, and a judge of their written controllers that is Icarus Verilog alone.

The judge knows only the text of the two files and the figures that were promised. A seed
reproduces a failure: `python -m tests.random_plants FIRST LAST` runs a range of them.
"""

import re
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from random import Random

import bddsynth as bs
from tests.icarus import simulate

CYCLES = 260
PATIENCE = 90  # cycles between two visits: more than any of these loops has states to go through
STYLES = ["synchronous", "asynchronous", "synchronized", "synchronized", "declared"]


@dataclass
class Register:
    name: str
    width: int
    style: str  # of its reset; "declared" has only a power-up value, and "none" not even that
    signed: bool = False
    ascending: bool = False

    @property
    def values(self):
        lowest = -(1 << self.width - 1) if self.signed else 0
        return range(lowest, lowest + (1 << self.width))

    @property
    def shape(self):
        bounds = f"[0:{self.width - 1}]" if self.ascending else f"[{self.width - 1}:0]"
        return f"{'signed ' * self.signed}{bounds}"

    def gap(self, a, b, by_value):
        return abs(a - b) if by_value else ((a ^ b) & (1 << self.width) - 1).bit_count()


class Plant:
    """A position `q` that the control `u` moves, and a register `r` that follows it."""

    def __init__(self, seed):
        self.rng = rng = Random(seed)
        shape = {"signed": rng.random() < 0.4, "ascending": rng.random() < 0.3}
        self.q = Register("q", rng.choice([3, 3, 4]), rng.choice(STYLES), **shape)
        self.r = Register("r", 2, rng.choice([*STYLES, "none", "none"]), False, rng.random() < 0.3)
        self.u = Register("u", 2, "", rng.random() < 0.5, rng.random() < 0.3)
        self.low, self.stages = rng.random() < 0.5, rng.choice([1, 2])
        self.rst = "rst_n" if self.low else "rst"
        self.is_synchronized = "synchronized" in (self.q.style, self.r.style)
        self.first = rng.choice(self.q.values)
        self.by_value, self.spacing = rng.random() < 0.4, rng.choice([1, 2, 3, 5])
        self.protect = ["up"] * (self.is_synchronized and rng.random() < 0.4)
        self.protect += ["r"] * (rng.random() < 0.4)
        self.is_always = rng.random() < 0.35
        if self.is_always:
            self.goals = [({self.first + step for step in range(-1, rng.choice([1, 2]))}, None)]
        else:
            spots = rng.sample(self.q.values, rng.choice([1, 1, 2]))
            self.goals = [({spot}, rng.choice([None, None, rng.randrange(4)])) for spot in spots]
        self.verilog = self._source()

    def _source(self):
        rng, q, r = self.rng, self.q, self.r
        move = "$signed(u)" if self.u.signed else "$signed({1'b0, u}) - 1"
        position = "q" if q.signed else "$signed({1'b0, q})"
        drift = rng.choice(["0", "0", "(d && q[1] ? 1 : 0)", "(r == 3 ? -1 : 0)"])
        low, high = q.values[0], q.values[-1]
        wraps = rng.choice(["to", f"to < {low} ? {low} : to > {high} ? {high} : to"])
        loads = rng.choice([f"q == {rng.choice(q.values)} ? u : r", "u", "q[2:1]"])
        loads = loads.replace("q[2:1]", "q[1:2]") if q.ascending else loads
        follows = loads if r.style == "none" else rng.choice([loads, "r + 1", "r + (u == 1)"])
        lines = [
            f"module plant(input clk, {self.rst}, d, input {self.u.shape} u,",
            f"  output reg {q.shape} q{f' = {self.first}' * (q.style == 'declared')});",
            f"reg {r.shape} r{' = 0' * (r.style == 'declared')};",
            f"wire signed [7:0] to = {position} + {move} + {'0' if r.style == 'none' else drift};",
        ]
        edge, active = (
            (f"negedge {self.rst}", f"!{self.rst}") if self.low else ("posedge rst", "rst")
        )
        if self.is_synchronized:
            lines.append(f"reg [{self.stages - 1}:0] up; wire awake = up[{self.stages - 1}];")
            lines.append(
                f"always @(posedge clk or {edge}) if ({active}) up <= 0; else up <= 2 * up + 1;"
            )
        for register, first, value in (q, self.first, wraps), (r, 0, follows):
            event, test = {
                "synchronous": ("", active),
                "asynchronous": (f" or {edge}", active),
                "synchronized": (" or negedge awake", "!awake"),
            }.get(register.style, ("", None))
            guard = f"if ({test}) {register.name} <= {first}; else " if test else ""
            lines.append(f"always @(posedge clk{event}) {guard}{register.name} <= {value};")
        return "\n".join([*lines, "endmodule\n"])

    def synthesize(self, folder):
        (path := Path(folder, "plant.v")).write_text(self.verilog)
        sets = [
            f"({' || '.join(f'q == {it}' for it in spots if it in self.q.values)})"
            + ("" if r is None else f" && r == {r}")
            for spots, r in self.goals
        ]
        return bs.synthesize(
            bs.load(path, controls="u", reset=f"{self.rst}={not self.low:d}"),
            bs.Always(*sets) if self.is_always else bs.Buchi(*sets),
            bs.Upsets(1, self.protect),
            metric=bs.L1("q") if self.by_value else bs.Hamming(),
            spacing=self.spacing,
        )

    def distance(self, goal, q, r):
        """An `r` that is still x is far from no value, and equal to none."""
        spots, wanted = goal
        far = min(self.q.gap(q, it, self.by_value) for it in spots if it in self.q.values)
        if wanted is None:
            return far
        return max(far, 0.5) if r is None else far + self.r.gap(r, wanted, False)


def bench(plant, controller):
    """Many copies of the pair: one left alone, one for each flip-flop that is flipped as often as
    the spacing allows, and two flipped at random. The last quarter of each run is calm."""
    rng, q, r = plant.rng, plant.q, plant.r
    victims = [f"p.{it.name}[{at}]" for it in (q, r) for at in range(it.width)]
    victims += [f"p.up[{at}]" for at in range(plant.stages) if plant.is_synchronized]
    victims = [it for it in victims if it[2:].partition("[")[0] not in plant.protect]
    stored = dict.fromkeys(re.findall(r"(\\\S+ |\w+)(\[\d+\])? *<=", controller))
    memory = ["c." + "".join(it) for it in stored]
    plans = [[], *([it] for it in victims), victims + memory, memory or victims]
    ports = re.findall(r"input wire (?:signed )?(?:\[\d+:\d+\] )?(\w+)", controller)
    outside = ("clk", plant.rst, "d")
    wiring = "".join(f".{it}({it if it in outside else f'p.{it}'}), " for it in ports)
    probes = "".join(f", l{n}.p.q, l{n}.p.r" for n in range(len(plans)))
    lines = [
        f"module pair(input {', '.join(outside)}); wire {plant.u.shape} u;",
        f"plant p(.clk(clk), .{plant.rst}({plant.rst}), .d(d), .u(u));",
        f"plant_controller c({wiring}.u(u)); endmodule",
        f"module bench; reg clk = 0, d = 0, {plant.rst} = {plant.low:d};",
        *(f"pair l{n}({', '.join(outside)});" for n in range(len(plans))),
        f'task show; $display("{" %b %b" * len(plans)}"{probes}); endtask',
        "task tick; begin #1 clk = 1; #1 clk = 0; end endtask",
        f"initial begin #1 {plant.rst} = ~{plant.rst}; repeat ({rng.randint(3, 9)}) tick;",
        f"#1 {plant.rst} = ~{plant.rst};",
    ]
    phases = [rng.randrange(plant.spacing) for _ in plans]
    for cycle in range(CYCLES):
        lines.append(f"#1 d = {rng.randrange(2)}; #1 show; tick;")
        for n, plan in enumerate(plans):
            if plan and cycle < CYCLES - PATIENCE - 10 and cycle % plant.spacing == phases[n]:
                bit = rng.choice(plan)
                # A simulator lets a flip-flop that is held in reset flip, and hardware does not.
                styles = {f"p.{it.name}": it.style for it in (q, r)}
                is_held = styles.get(bit.partition("[")[0]) == "synchronized"
                lines.append(f"{f'if (l{n}.p.awake) ' * is_held}l{n}.{bit} = ~l{n}.{bit};")
    return "\n".join([*lines, "end endmodule\n"])


def broken_promise(plant, result, controller):
    """What the simulation shows against the figures, if anything."""
    rows = [row.split() for row in simulate(plant.verilog, controller, bench(plant, controller))]

    def number(bits, signed=False):
        return None if "x" in bits else int(bits, 2) - (signed and bits[0] == "1") * 2 ** len(bits)

    def misses(distances, radius):
        longest = max(map(len, "".join(".x"[far > radius] for far in distances).split(".")))
        return longest > (0 if plant.is_always else PATIENCE)

    for copy in range(len(rows[0]) // 2):
        states = [
            (number(row[2 * copy], plant.q.signed), number(row[2 * copy + 1])) for row in rows
        ]
        if any(q is None for q, _ in states):
            return f"q is x in copy {copy}"
        for goal in plant.goals:
            distances = [plant.distance(goal, *state) for state in states]
            if misses(distances, result.radius if copy else 0):
                return f"copy {copy} does not keep within {result.radius if copy else 0} of {goal}"
            if result.recovers and misses(
                distances[-10 if plant.is_always else -PATIENCE - 5 :], 0
            ):
                return f"copy {copy} does not recover to {goal}"
    return None


def judge(seed):
    """The outcome. A promise may be broken only if a caution names a register with no reset."""
    plant = Plant(seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = plant.synthesize(folder)
        if not result.realizable:
            return "unrealizable"
        result.controller.write(path := Path(folder, "controller.v"))
        flaw = broken_promise(plant, result, path.read_text())
    if flaw is None:
        return "kept"
    unreset = [it.name for it in (plant.q, plant.r) if it.style in ("declared", "none")]
    blamed = (
        re.search(rf"\b{name}\b.*; reset it$", it) for name in unreset for it in result.cautions
    )
    assert any(blamed), f"seed {seed}: {flaw}\n{plant.verilog}"
    return "cautioned"


if __name__ == "__main__":
    outcomes = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            outcomes[judge(seed)] += 1
        except (AssertionError, bs.Error) as error:
            outcomes["FAILED"] += 1
            print(f"{seed}: {type(error).__name__}: {str(error).splitlines()[0]}", flush=True)
    print(dict(outcomes))
    sys.exit("FAILED" in outcomes)
