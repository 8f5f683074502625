"""Running the user's own VHDL in GHDL's simulator, beside our model of it."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

needs_ghdl = pytest.mark.skipif(not shutil.which("ghdl"), reason="needs GHDL")

BENCH = """{context}
use std.textio.all;
entity bench is end;
architecture play of bench is
  {constants}
  {signals}
begin
  dut: entity work.{top} {generics} port map ({links});
  process
    file rows : text open read_mode is "rows.txt";
    variable row, shown : line;
    function level (c : character) return std_logic is begin
      case c is when '0' => return '0'; when '1' => return '1'; when others => return 'Z'; end case;
    end;
  begin
    while not endfile(rows) loop
      readline(rows, row);
      {idle} wait for 1 ns;
      {drive} wait for 4 ns;
      std.textio.write(shown, string'("=")); {show} writeline(output, shown);
      {tick} wait for 5 ns;
    end loop;
    wait;
  end process;
end;
"""

# GHDL cannot force a signal from outside and let go of it, so a copy of the source gains this.
UPSET = """process begin
  wait for {time} ns; {signal} <= force '{value:d}'; wait for 5 ns; {signal} <= release; wait;
end process;
"""


def play(netlist, rows, shown, folder, flip=None, library="work"):
    """What the pins `shown` hold in each cycle, given the `rows` of inputs and resets.

    `flip` is a row's number, a flip-flop of the top, and what it holds in that cycle.
    """
    paths = [Path(path).resolve() for path in netlist.origin["path"]]
    code = [re.sub(r"--.*", "", path.read_text("latin-1")) for path in paths]
    heading = rf"((?:(?:library|use)\b[^;]*;\s*)*)entity\s+{netlist.name}\s+is\s+"
    clauses = r"(?:generic\s*\((.*?)\)\s*;\s*)?port\s*\((.*?)\)\s*;\s*end\b"
    context, generics, ports = re.search(heading + clauses, "".join(code), re.I | re.S).groups()
    given = {name.lower(): value for name, value in netlist.origin.get("parameters", {}).items()}
    constants = {}
    for declaration in generics.split(";") if generics else ():
        name = declaration.partition(":")[0].strip().lower()
        own = f"{declaration.partition(':=')[0]} := {given[name]}" if name in given else declaration
        constants[name] = f"constant {own};"
    signals = [re.sub(r"(?i):\s*(in|out|inout)\b|:=.*", _undirected, it) for it in ports.split(";")]
    pins = [name for signal in signals for name in re.findall(r"\w+", signal.partition(":")[0])]
    clock = netlist.clock
    bench = BENCH.format(
        context=context,
        constants=" ".join(constants.values()),
        signals=" ".join(f"signal {signal};" for signal in signals),
        top=netlist.name,
        generics=f"generic map ({', '.join(constants)})" if constants else "",
        links=", ".join(pins),
        idle=f"{clock.name} <= '{int(not clock.rising)}';" if clock else "",
        tick=f"{clock.name} <= '{int(clock.rising)}';" if clock else "",
        drive=" ".join(f"{_vhdl(pin)} <= level(row({n}));" for n, pin in enumerate(rows[0], 1)),
        show=" ".join(
            f"std.textio.write(shown, std_logic'image({_vhdl(pin)})(2));" for pin in shown
        ),
    )
    (folder / "bench.vhd").write_text(bench, "latin-1")
    text = ("".join(str(it if it == "Z" else int(it)) for it in row.values()) for row in rows)
    (folder / "rows.txt").write_text("\n".join(text) + "\n")
    options = ["--std=08", "-frelaxed", "-fsynopsys", f"--work={library}"]
    if flip:
        row, signal, value = flip
        body, end, rest = code[-1].rpartition("end")
        upset = UPSET.format(time=10 * row + 2, signal=_vhdl(signal), value=value)
        paths[-1] = folder / "upset.vhd"
        paths[-1].write_text(body + upset + end + rest, "latin-1")
    _run(folder, "ghdl", "-i", *options, *paths, "bench.vhd")
    _run(folder, "ghdl", "-m", *options, "bench")
    printed = _run(folder, "ghdl", "-r", *options, "bench", "--ieee-asserts=disable")
    return [dict(zip(shown, it, strict=True)) for it in re.findall(r"(?m)^=(.*)", printed)]


def agrees_with_ghdl(netlist, folder, cycles=300, library="work"):
    """Compare the outputs in a random run from reset. Returns the share that GHDL leaves unknown.

    Where GHDL has a value, we must have the same whatever our unknowns and unset flip-flops are.
    """
    chance = random.Random(1)
    ports = [name for name in netlist.inputs if name not in netlist.unknowns]
    rows = []
    for cycle in range(cycles):
        if cycle % 25 == 0:
            density = {name: chance.choice([0.1, 0.5, 0.5, 0.9]) for name in ports}
        row = {name: chance.random() < density[name] for name in ports}
        rows.append(row | {it.name: it.active == (cycle < 4) for it in netlist.resets})
    theirs = play(netlist, rows, list(netlist.outputs), folder, library=library)
    first = 4 if netlist.resets else 0
    roots = [*netlist.outputs.values(), *(latch.next for latch in netlist.latches)]
    pins = {**netlist.inputs, **{reset.name: reset.lit for reset in netlist.resets}}
    for unknown in (False, True):
        state = {it.lit: unknown if it.init is None else it.init for it in netlist.latches}
        for cycle, row in enumerate(rows):
            inputs = dict.fromkeys(netlist.inputs.values(), unknown)
            inputs |= {lit: row[name] for name, lit in pins.items() if name in row}
            values = netlist.evaluate(state | inputs, roots)
            state = dict(zip(state, values[len(netlist.outputs) :], strict=True))
            for (name, digit), value in zip(theirs[cycle].items(), values, strict=False):
                assert cycle < first or digit not in "01" or value == (digit == "1"), (name, cycle)
    digits = [digit for row in theirs[first:] for digit in row.values()]
    return sum(digit not in "01" for digit in digits) / len(digits)


def _undirected(match):
    return ":" if match[1] else ""


def _vhdl(name):
    return name.replace("[", "(").replace("]", ")")


def _run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="latin-1", timeout=60)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr[:1000]
    return done.stdout
