"""Elaborating with `read_slang`."""

from collections.abc import Callable, Mapping

from bddsynth.formats.slang import hazards, rewriting
from bddsynth.formats.slang.declarations import Declarations
from bddsynth.formats.slang.tree import Tree
from bddsynth.formats.yosys import program
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.instances import Hierarchy
from bddsynth.formats.yosys.rtlil.naming import Declared, full_name
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.formats.yosys.sources import Sources

_READ = "read_slang -j 1 --no-proc --ignore-timing --unroll-limit 20000"


def elaborate(
    sources: Sources, tree: Tree, compile_again: Callable[[], Tree], has_probes: bool = False
) -> tuple[Hierarchy, bool]:
    """The design, and whether read_slang left out some bits of a register at first."""
    declared = Declarations(tree)
    for variable in declared.variables.values():
        rtlil.check_size(variable.name, variable.symbol.type.bitstreamWidth, variable.source)
    sources.write("bddsynth_options", "\n".join(tree.arguments))
    read = f"{_READ} {'--no-implicit-memories' * hazards.has_signed_address(tree)}"
    read += " --ignore-assertions" * (not has_probes)
    script = [f"{read} -f bddsynth_options"]
    edits, stuck = rewriting.z_as_wire(tree)
    if stuck:
        raise sources.error(*stuck)
    tree.apply([*edits, *rewriting.for_synthesis(tree)])
    modules = rtlil.parse(program.rtlil(script, sources.folder))
    undriven = _constant_wires(modules, _top(modules), "")
    dropped = [it for name, it in declared.variables.items() if name in undriven and it.assigned]
    if any(it.symbol.kind.name == "Variable" for it in dropped):
        edited = compile_again()
        edits, stuck = rewriting.resets_repeated(edited, Declarations(edited), undriven)
        if stuck:
            raise sources.error(*stuck)
        if edited.apply(edits):
            modules = rtlil.parse(program.rtlil(script, sources.folder))
    wiring = Wiring(sources)
    for path, instance in declared.instances.items():
        if instance.definition.name in sources.library:
            wiring.cells[path] = tree.source(instance)
    design = Hierarchy(modules, _top(modules), Declared(wiring, declared))
    return design, any(it.nonblocking for it in dropped)


def _top(modules: Mapping[str, rtlil.Module]) -> rtlil.Module:
    return next(it for it in modules.values() if "top" in it.attributes)


def _constant_wires(
    modules: Mapping[str, rtlil.Module], module: rtlil.Module, path: str
) -> set[str]:
    """A bit that nothing drives is tied to its initial value, or to x."""
    tied: set[rtlil.Bit] = set()
    found = set()
    for cell in module.cells:
        if cell.kind == "$buf":
            pairs = zip(cell.ports["\\Y"], cell.ports["\\A"], strict=True)
            tied.update(bit for bit, value in pairs if isinstance(value, str))
        elif cell.kind in modules:
            found |= _constant_wires(modules, modules[cell.kind], f"{path}{cell.name[1:]}.")
    wires = (it for it in module.wires.values() if not tied.isdisjoint(it.bits))
    return found | {full_name(path, it.name) for it in wires}
