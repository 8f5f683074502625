"""Yosys's flip-flop and latch cells, as registers."""

from collections.abc import Mapping

from bddsynth.formats.yosys.rtlil.syntax import Cell, constant
from bddsynth.formats.yosys.rtlil.wiring import Control, Register, Wiring, Word
from bddsynth.model.netlist import FALSE, TRUE, Lit

FLIP_FLOPS = {"$dff", "$dffe", "$adff", "$adffe", "$aldff", "$aldffe", "$dffsr", "$dffsre"}
FLIP_FLOPS |= {"$sdff", "$sdffe", "$sdffce"}
LATCHES = {"$dlatch", "$adlatch", "$dlatchsr", "$sr"}


def add(wiring: Wiring, cell: Cell, ports: Mapping[str, Word], source: str) -> None:
    builder = wiring.builder

    def active(pin: str, position: int = 0) -> Lit:
        return ports[pin][position] ^ (not cell.number(f"{pin}_POLARITY"))

    values = {
        pin: [
            wiring.constant(str(bit), source) for bit in constant(cell.parameters[f"{pin}_VALUE"])
        ]
        for pin in ("ARST", "SRST")
        if pin in ports
    }
    enable = active("EN") if "EN" in ports else TRUE
    for position, wire in enumerate(ports["Q"]):
        controls: list[Control] = []
        if "CLR" in ports:
            controls += (
                Control(active("CLR", position), FALSE),
                Control(active("SET", position), TRUE),
            )
        if "ARST" in ports:
            controls.append(Control(active("ARST"), values["ARST"][position]))
        if "ALOAD" in ports:
            controls.append(Control(active("ALOAD"), ports["AD"][position]))
        data = ports["D"][position] if "D" in ports else wire
        if cell.kind in FLIP_FLOPS:
            data = builder.mux(enable, data, wire)
            if "SRST" in ports:
                reset = builder.and_(active("SRST"), enable if cell.kind == "$sdffce" else TRUE)
                data = builder.mux(reset, values["SRST"][position], data)
            wiring.registers.append(Register(wire, active("CLK"), data, source, controls))
        elif not controls and wiring.drivers.get(enable) == [TRUE]:
            # read_slang takes a case with no default for a latch, even if it has every label.
            wiring.drive([wire], [data])
        else:
            controls += [Control(enable, data)] * ("D" in ports)
            wiring.registers.append(Register(wire, FALSE, wire, source, controls))
            wiring.scratch.add(wire)
