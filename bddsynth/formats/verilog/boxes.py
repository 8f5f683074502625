"""Black boxes, put back as instances."""

from collections.abc import Iterator, Mapping, Sequence

from bddsynth.errors import InputError
from bddsynth.formats.verilog.identifiers import UNFIT, escaped, identifier
from bddsynth.formats.verilog.layout import Layout
from bddsynth.formats.verilog.logic import Logic
from bddsynth.formats.verilog.parameters import is_literal
from bddsynth.formats.verilog.text import INDENT
from bddsynth.model.netlist import Box, Lit, Netlist


class Instances:
    """`wires` has the Verilog for each bit that a box drives; `roots` is what the boxes read."""

    def __init__(self, netlist: Netlist, layout: Layout) -> None:
        self._netlist = netlist
        self.wires: dict[str, str] = {}
        self.roots: list[Lit] = []
        self.declarations: list[str] = []
        self._names = [escaped(layout.fresh(UNFIT.sub("_", box.name))) for box in netlist.boxes]
        for box in netlist.boxes:
            _require_writable(box)
            for pin in box.pins:
                if pin.direction == "input":
                    self.roots += (netlist.outputs[bit] for bit in pin.bits)
                    continue
                wire = escaped(layout.fresh(UNFIT.sub("_", f"{box.name}_{pin.name}")))
                self.declarations.append(f"wire [{len(pin.bits) - 1}:0] {wire};")
                self.wires |= {bit: f"{wire}[{place}]" for place, bit in enumerate(pin.bits)}

    def sections(self, logic: Logic) -> Iterator[list[str]]:
        for box, name in zip(self._netlist.boxes, self._names, strict=True):
            settings = ", ".join(f".{identifier(it)}({to})" for it, to in box.parameters.items())
            pins = []
            for pin in box.pins:
                if pin.direction == "input":
                    bits = [logic.expression(self._netlist.outputs[bit]) for bit in pin.bits]
                else:
                    bits = [self.wires[bit] for bit in pin.bits]
                value = bits[0] if len(bits) == 1 else f"{{{', '.join(reversed(bits))}}}"
                pins.append(f"{INDENT}.{identifier(pin.name)}({value}),")
            head = f"{identifier(box.module)} {f'#({settings}) ' * bool(settings)}{name} ("
            yield [head, *pins[:-1], *(pin.removesuffix(",") for pin in pins[-1:]), ");"]


def stubs(boxes: Sequence[Box]) -> str:
    """Empty modules that let a file with these instances be read."""
    parameters: dict[str, dict[str, str]] = {}
    pins: dict[str, dict[str, str]] = {}
    for box in boxes:
        parameters.setdefault(box.module, {}).update(box.parameters)
        for pin in box.pins:
            declared = f"{pin.direction} [{len(pin.bits) - 1}:0] {identifier(pin.name)}"
            pins.setdefault(box.module, {})[pin.name] = declared
    return "".join(_stub(module, it, pins.get(module, {})) for module, it in parameters.items())


def _stub(module: str, parameters: Mapping[str, str], pins: Mapping[str, str]) -> str:
    body = "".join(f"parameter {identifier(name)} = {to}; " for name, to in parameters.items())
    return f"module {identifier(module)} ({', '.join(pins.values())}); {body}endmodule\n"


def _require_writable(box: Box) -> None:
    if box.obstacle:
        raise InputError(f"the black box '{box.name}' cannot be written, as {box.obstacle}")
    for pin in box.pins:
        if pin.direction == "inout":
            raise _refusal(box, f"its pin '{pin.name}' is an inout")
    for name, value in box.parameters.items():
        if not is_literal(value):
            raise _refusal(box, f"its parameter '{name}' is no number or string")


def _refusal(box: Box, cause: str) -> InputError:
    return InputError(f"the black box '{box.name}' cannot be written, as {cause}; use --patch")
