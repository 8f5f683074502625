"""The word-level netlist that `ghdl --synth --out=dump` prints.

We read this because the Verilog that GHDL 2 writes drops `when others`.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

_MODULE = re.compile(r"module \{m\d+\} (.*)")
_INSTANCE = re.compile(r"instance (.*)\{i\d+\}: (.*)")
_INPUT = re.compile(r"input (.*?)\{p\d+\} <- ?(?:.*\{n(\d+)w(\d+)\})?")
_OUTPUT = re.compile(r" (.*?)\{n(\d+)w(\d+)\}")


class Net(NamedTuple):
    number: int  # 0 if the pin is not connected
    width: int
    pin: str  # as `_pin` gives it


@dataclass
class Gate:
    name: str  # a path such as `\g.%1.\u`: a label, the first turn of a generate loop, a label
    kind: str  # `$add`, or `\entity` for an instance
    place: str  # file:line:column
    parameters: list[str] = field(default_factory=list)
    inputs: list[Net] = field(default_factory=list)
    outputs: list[Net] = field(default_factory=list)
    module: "Module | None" = field(default=None, repr=False)  # of an instance, once it is bound

    @property
    def numbers(self) -> list[int]:
        return [int(it.rpartition("=")[2]) for it in self.parameters]


@dataclass
class Module:
    name: str
    # Its ports seen from inside: this gate's outputs are the module's inputs. None if unbound.
    ports: Gate | None = None
    gates: list[Gate] = field(default_factory=list)


def parse(text: str) -> list[Module]:
    """The user's modules, the top first, each before those that it is the first to use."""
    modules: list[Module] = []
    module, gate, place = Module(""), Gate("", "", ""), ""
    for line in map(str.lstrip, text.split("\n")):
        if line.startswith("connect "):
            continue
        if line.startswith("# "):
            place = line[2:]
        elif match := _INPUT.fullmatch(line):
            gate.inputs.append(Net(int(match[2] or 0), int(match[3] or 0), _pin(gate, match[1])))
        elif line.startswith("outputs "):
            found = _OUTPUT.findall(line.removeprefix("outputs"))
            gate.outputs = [Net(int(net), int(width), _pin(gate, pin)) for pin, net, width in found]
        elif line.startswith("parameters "):
            gate.parameters = line.split()[1:]
        elif match := _INSTANCE.fullmatch(line):
            gate, place = Gate(match[1], match[2], place), ""
            if gate.kind == module.name and module.ports is None:
                module.ports = gate
            elif gate.kind != "$top":
                module.gates.append(gate)
        elif match := _MODULE.fullmatch(line):
            module = Module(match[1])
            if not module.name.startswith("$"):
                modules.append(module)
    return modules


def steps(path: str) -> list[str]:
    """The parts of a name, in lower case. One that GHDL made up begins with `%`."""
    return [part.removeprefix("\\").lower() for part in re.findall(r"\\\\[^\\]*\\|[^.]+", path)]


def _pin(gate: Gate, path: str) -> str:
    return path.removeprefix(gate.name + ".")
