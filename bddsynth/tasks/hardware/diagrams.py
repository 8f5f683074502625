"""The content of a controller's HOA or DOT file."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from bddsynth.engines.bdd.controllers.diagram import MOST_CUBES, MOST_STATES, diagram
from bddsynth.errors import InputError, InternalError
from bddsynth.formats import diagrams
from bddsynth.formats.hoa.reader import read_machine
from bddsynth.formats.text import FilePath
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Netlist
from bddsynth.proving.safety import prove
from bddsynth.runtime import work

_PROOF = 60 * work.SECOND


def drawn(logic: Netlist, path: FilePath, comment: str) -> str:
    """The HOA is read back and proved to be `logic`. The DOT has the same states and arrows."""
    if not logic.outputs:
        raise InputError("the plant has no controls, so there is no machine to write", path)
    if (machine := diagram(logic)) is None:
        raise InputError(
            f"only a controller of up to {MOST_STATES} states and {MOST_CUBES:,} terms can be "
            "listed, and this one is larger; write it as Verilog or AIGER",
            path,
        )
    text = diagrams.hoa(machine, comment)
    with tempfile.TemporaryDirectory(prefix="bddsynth-") as folder:
        (draft := Path(folder, "draft.hoa")).write_text(text, encoding="utf-8")
        if not _behave_alike(logic, read_machine(draft, logic.outputs)):
            raise InternalError(f"{Path(path).name} is not written, as it failed its proof")

    def spoken(outputs: Mapping[str, bool]) -> str:
        words = names.to_words(outputs, logic.ascending, logic.signed)
        return ", ".join(f"{word}={value}" for word, value in words.items())

    return text if Path(path).suffix.lower() == ".hoa" else diagrams.dot(machine, comment, spoken)


def _behave_alike(meant: Netlist, built: Netlist) -> bool:
    builder = Builder("both")
    ports = {name: builder.input(name) for name in {**meant.inputs, **built.inputs}}
    ours, theirs = (
        builder.embed(it, {lit: ports[name] for name, lit in it.inputs.items()}, prefix.__add__)
        for it, prefix in ((meant, "meant."), (built, "built."))
    )
    pairs = ((ours(lit), theirs(built.outputs[name])) for name, lit in meant.outputs.items())
    differs = builder.any(builder.xor(*pair) for pair in pairs)
    return prove(builder.finish(), differs, _PROOF, ["bdd"]).status == "proved"
