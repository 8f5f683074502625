"""Elaborating with `read_verilog`, Yosys's older front end."""

import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from bddsynth.errors import InputError
from bddsynth.formats.yosys import program
from bddsynth.formats.yosys.frontends import outline
from bddsynth.formats.yosys.frontends.outline import Outline
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.instances import Hierarchy
from bddsynth.formats.yosys.rtlil.naming import Outlined
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.formats.yosys.sources import Sources
from bddsynth.model import names

_WRAPPER = "bddsynth$top"  # a module of ours, whose one instance is the user's top


def elaborate(sources: Sources, top: str | None, parameters: Mapping[str, str]) -> Hierarchy:
    failures = []
    for systemverilog in (False, True):  # people keep SystemVerilog in .v files too
        try:
            outlines, text = _run(sources, top, parameters, systemverilog)
        except program.ScriptError as failure:
            failures.append(sources.explain(str(failure)))
            continue
        modules = rtlil.parse(text)
        keeps_z = bool(re.search(r"'[01x]*z", text))
        chosen = modules[modules["\\" + _WRAPPER].cells[0].kind]
        return Hierarchy(modules, chosen, Outlined(Wiring(sources), outlines, keeps_z))
    # The dialect in which Yosys got further is the one that was meant.
    raise max(failures, key=lambda it: ("syntax error" not in it.cause, it.line or 0))


def _run(
    sources: Sources, top: str | None, parameters: Mapping[str, str], systemverilog: bool
) -> tuple[dict[str, Outline], str]:
    reads = [
        f"read_verilog -defer -noblackbox {'-sv' * (systemverilog or file.endswith('.sv'))}"
        f" {'-nooverwrite' * (file in sources.on_demand)} {{}} {file}"
        for file in sorted(sources.files, key=sources.on_demand.__contains__)
    ]
    sources.write("bddsynth_syntax", "")
    dumps = [f"tee -a bddsynth_syntax {read.format('-dump_ast1')}" for read in reads]
    program.run(dumps, sources.folder)
    outlines = outline.parse(sources.read("bddsynth_syntax"))
    top = _top(sources, outlines, top)
    _refuse_recursion(sources, outlines, top)
    if stray := sorted(parameters.keys() - outlines[top].parameters):
        raise names.unknown(stray[0], outlines[top].parameters, f"parameter of {top}")
    settings = ", ".join(f".\\{name} ({value})" for name, value in parameters.items())
    instance = f"\\{top} {f'#({settings})' * bool(settings)} top();"
    sources.write("bddsynth_wrapper.v", f"module {_WRAPPER}; {instance} endmodule\n")
    # Nothing more: each further pass of Yosys drops, merges or resolves something we measure.
    script = [*(read.format("") for read in reads), "read_verilog -defer bddsynth_wrapper.v"]
    script += [f"hierarchy -top {_WRAPPER}", "proc_clean", "proc_arst"]
    return outlines, program.rtlil(script, sources.folder)


def choose_top(sources: Sources, candidates: list[str]) -> str:
    if not candidates:
        raise InputError("the file defines no module", sources.first)
    if len(candidates) > 1:
        cause = f"the top module could be {' or '.join(sorted(candidates))}: choose one with --top"
        raise InputError(cause, sources.first)
    return candidates[0]


def _top(sources: Sources, outlines: Mapping[str, Outline], chosen: str | None) -> str:
    if chosen is None or not outlines:
        used = {sub for name, it in outlines.items() for sub in it.instantiates - {name}}
        return choose_top(sources, list(outlines.keys() - used or outlines))
    if chosen not in outlines:
        raise InputError(names.unknown(chosen, outlines, "module").cause, sources.first)
    return chosen


def _refuse_recursion(sources: Sources, outlines: Mapping[str, Outline], top: str) -> None:
    """With no parameter to end it, Yosys would go on until it runs out of memory."""
    used = [top]
    for name in used:
        used += sorted(outlines[name].instantiates & outlines.keys() - {*used})
    fixed = {name: outlines[name].instantiates for name in used if not outlines[name].parameters}
    try:
        TopologicalSorter(fixed).prepare()
    except CycleError as error:
        raise InputError(f"module '{min(error.args[1])}' contains itself", sources.first) from None
