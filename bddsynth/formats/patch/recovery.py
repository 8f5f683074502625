"""Recovery rules, written into the blocks that assign their registers.

Each goes last in the branch that runs after reset, where its nonblocking assignment wins. A rule is
proved for one setting of the parameters and macros. Where another could make its guard hold in
normal operation, the rule tests for that setting, and does nothing in the others.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pyslang import ast, parsing, syntax

from bddsynth.formats.patch.blocks import Clocked
from bddsynth.formats.patch.conditionals import (
    Macros,
    chains,
    changing_logic,
    crossing,
    described,
    merged,
    only_as_here,
    under,
)
from bddsynth.formats.patch.constants import Codes, parameter_tests, settable, untested
from bddsynth.formats.patch.edits import Edits, Span
from bddsynth.formats.patch.parents import FLAG, Flags, above, has_free_inputs
from bddsynth.formats.patch.sources import Node, Sources, within
from bddsynth.formats.patch.spelling import Spelling
from bddsynth.formats.patch.timing import synchronizers
from bddsynth.formats.verilog.identifiers import comment_lines
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rules import GuardBuilder, Rule
from bddsynth.model.netlist import FALSE, Netlist, leaves_of

_COMMENT = "// Recover from a bit flip. No state of normal operation meets this condition."
_NUMBER = re.compile(
    r"[-+( ]*([0-9_]+ ?)?('[sS]?[bodhBODH] ?[0-9a-fA-F_ ]+)?[ )]*(?<=[0-9a-fA-F_)])"
)
_ENCODING = re.compile(
    r'\b(?:(?:syn|syn_enum|enum)_encoding\s*=\s*"[^"]*"|syn_state_machine\s*=\s*1)', re.IGNORECASE
)
_WIDTH = 88  # of a line, beside its indentation


class _Reliance(NamedTuple):
    """The setting that a rule needs."""

    tests: list[str]
    macros: Macros
    above: list[str]  # the parameters of enclosing modules, with their values
    untested: list[str]


def add_rules(
    sources: Sources, edits: Edits, netlist: Netlist, rules: Sequence[Rule]
) -> list[Rule]:
    """Gives the further rules that the other instances of the edited modules so come to have."""
    spelling, copied = _LocalSpelling(netlist, sources), list[Rule]()
    blocks: dict[Span, tuple[Clocked, Node, dict[tuple[str, ...], None]]] = {}
    flags, stages = Flags(sources, edits), synchronizers(sources, netlist)
    for rule in rules:
        reads = list(dict.fromkeys(sources.variable(bit)[0] for bit in rule.reads))
        for clocked, loads in _by_block(sources, edits, rule):
            own, loaded = rule._replace(loads=loads), {sources.variable(it)[0] for it in loads}
            for stage in loaded & stages:
                cause = f"the rule would put logic into the synchronizer '{sources.name(stage)}'"
                raise sources.refusal(cause, stage)
            _check_visible(sources, clocked, reads)
            branch = clocked.past_resets(
                dict(_resets(sources, netlist, clocked, clocked.running).values())
            )
            needs = _reliance(sources, edits, netlist, rule, clocked.block)
            for twin, block in _in_other_instances(sources, netlist, own, clocked):
                is_alike = _reliance(sources, edits, netlist, twin, block).tests == needs.tests
                if is_alike and twin not in [*rules, *copied]:
                    copied.append(twin)
            if setting := [*needs.tests, *described(needs.macros), *needs.above]:
                edits.remarks.append(
                    f"A rule is proved for {', '.join(setting)}. With other values it does nothing."
                )
            body = clocked.block.parentScope.containingInstance
            tests = [*needs.tests, *[FLAG] * (bool(needs.above) and flags.pass_down(body))]
            resets = _resets(sources, netlist, clocked, branch).items()
            tests += (f"{'!' * (not level)}{text}" for text, (_, level) in resets)
            lines = spelling.lines(own, tests, clocked.step, clocked.delay(loaded))
            if unseen := [*needs.above, *needs.untested]:
                comment = f"Proved only for this {', '.join(unseen)}. Check again after a change."
                lines = *comment_lines(textwrap.fill(comment, _WIDTH)), *lines
            if needs.untested:
                edits.remarks.append(
                    f"Proved only for this {', '.join(needs.untested)}. Check again after a "
                    "change. A guard cannot test them."
                )
            added = blocks.setdefault(clocked.span, (clocked, branch, {}))[2]
            added[tuple(under(needs.macros, lines))] = None
        for variable in [*reads, *(sources.variable(bit)[0] for bit in rule.loads)]:
            _keep_encoding(sources, edits, variable)
    for clocked, branch, added in blocks.values():
        clocked.surround(branch, (), [_COMMENT, *(line for lines in added for line in lines)])
        found = chains(
            sources, edits, clocked.block.parentScope.containingInstance.definition.syntax
        )
        if cutting := crossing(found, edits, clocked.span, sources.span(branch.syntax)):
            only_as_here(edits, clocked.span, cutting, merged(cutting))
    flags.write()
    return copied


def _reliance(
    sources: Sources, edits: Edits, netlist: Netlist, rule: Rule, block: Node
) -> _Reliance:
    """A register that is only ever given codes which the guard lets pass is safe wherever its
    module is used, as long as those codes stay the same. Any other rule relies on all of its
    module, and on the rest of the design unless the module's inputs are free."""
    variable, body = sources.variable(rule.reads[0])[0], block.parentScope.containingInstance
    codes, bits = Codes(sources, variable), names.words(netlist.flip_flops, netlist.ascending)
    word = bits.get(sources.name(variable), [])
    states = ({bit: code >> at & 1 for at, bit in enumerate(word)} for code in codes.values)
    is_by_codes = (
        codes.complete
        and set(rule.reads) <= set(word)
        and not any(GuardBuilder(Builder(""), it).guards([rule.guard])[0] for it in states)
    )
    own = list(codes.parameters) if is_by_codes else settable(body)
    outer, bodies = [], [body]
    if not is_by_codes:
        outer = [] if has_free_inputs(sources, netlist, body) else list(above(body))
        bodies = [it for it in sources.bodies if outer or body in (it, *above(it))]
    modules = {it.definition.name: it.definition.syntax for it in bodies}
    units = [*modules.values(), *sources.packages]
    macros = merged(it for unit in units for it in changing_logic(sources, edits, unit))
    values = {name: it for unit in units for name, it in sources.macro_values(unit).items()}
    numbers = {name: it for name, it in values.items() if _NUMBER.fullmatch(it)}
    tests = [f"(`{name}) == ({it.replace(' ', '')})" for name, it in numbers.items()]
    tested = (f"{it.name}.{test}" for it in outer for test in parameter_tests(settable(it)))
    return _Reliance(
        [*parameter_tests(own), *tests],
        macros | dict.fromkeys(numbers, True),
        [it.replace("==", "=", 1) for it in tested],
        [*untested(own), *(f"{it.name}.{name}" for it in outer for name in untested(settable(it)))],
    )


def identifier(symbol: Node) -> str:
    """As it was declared. An escaped one ends in the space that closes it."""
    text = str(symbol.syntax.name.rawText) if hasattr(symbol.syntax, "name") else symbol.name
    return text + " " * text.startswith("\\")


def untyped(target: str, kind: Node) -> str:
    """`target` as it takes a plain vector. An enum needs a cast, which Icarus lacks, or this."""
    if not kind.isEnum:
        return target
    return (
        f"{{{target}[$bits({target})-1:1], {target}[0]}}" if kind.bitWidth > 1 else f"{{{target}}}"
    )


def _by_block(
    sources: Sources, edits: Edits, rule: Rule
) -> Iterable[tuple[Clocked, dict[str, bool]]]:
    found: dict[Node, tuple[Clocked, dict[str, bool]]] = {}
    for bit, value in rule.loads.items():
        variable = sources.variable(bit)[0]
        clocked = Clocked(sources, edits, variable)
        found.setdefault(clocked.block, (clocked, {}))[1][bit] = value
    return found.values()


def _in_other_instances(
    sources: Sources, netlist: Netlist, rule: Rule, clocked: Clocked
) -> Iterator[tuple[Rule, Node]]:
    """The same text, as a rule on the flip-flops that it names in each other copy of its block."""
    for block in sources.blocks:
        if block == clocked.block or block.syntax is not clocked.block.syntax:
            continue
        renamed = {}
        for bit in [*rule.reads, *rule.loads]:
            variable, selectors = sources.variable(bit)
            renamed[bit] = (
                sources.name(block.parentScope.lookupName(identifier(variable))) + selectors
            )
        if netlist.flip_flops.keys() >= set(renamed.values()):
            yield rule.renamed(renamed), block


def _check_visible(sources: Sources, clocked: Clocked, variables: Iterable[Node]) -> None:
    for variable in variables:
        if clocked.block.parentScope.lookupName(identifier(variable)) is not variable:
            cause = f"the rule reads '{sources.name(variable)}', which this block cannot see"
            raise sources.refusal(cause, clocked.block)
        for write in sources.writes.get(variable, ()):
            if write.owner == clocked.block and not write.assignment.isNonBlocking:
                cause = f"'{sources.name(variable)}' has a blocking assignment"
                raise sources.refusal(cause, write.assignment)


def _resets(
    sources: Sources, netlist: Netlist, clocked: Clocked, statement: Node
) -> dict[str, tuple[Node, int]]:
    """The signals in `statement` that follow from the reset ports, by their text, each with its
    value after reset."""
    ports, found = {reset.lit for reset in netlist.resets}, {}
    home = sources.name(clocked.block.parentScope.containingInstance.parentInstance)
    for it in within(statement, ast.ValueExpressionBase):
        name, text = sources.name(it.symbol), identifier(it.symbol)
        if isinstance(it, ast.HierarchicalValueExpression) and it.syntax:  # as in an interface
            text = "".join(token.rawText for token in within(it.syntax, parsing.Token))
            name = f"{home}.{text}".lstrip(".")
        lit = netlist.signals.get(name, FALSE)
        if (leaves := leaves_of(netlist.gates, [lit])) and leaves <= ports:
            found[text] = it.symbol, int(netlist.evaluate({}, [lit])[0])
    return found


def _keep_encoding(sources: Sources, edits: Edits, variable: Node) -> None:
    """A tool that recodes a state machine takes its unused codes for dead, and drops the rule."""
    if variable.type.bitWidth < 2:
        return
    declaration = variable.declaredType.typeSyntax
    while not hasattr(declaration, "attributes"):
        declaration = declaration.parent
    # A vendor's own attribute would outrank ours. This one stops Synplify and Quartus recoding.
    whole = edits.with_comments(sources.span(declaration))
    for match in _ENCODING.finditer(edits.text(whole)):
        edits.replace(
            Span(whole.file, *(whole.start + it for it in match.span())), "syn_preserve = 1"
        )
        edits.remarks.append(f"'{sources.name(variable)}' is no longer recoded by synthesis.")
    specs = (
        spec for it in declaration.attributes for spec in within(it, syntax.AttributeSpecSyntax)
    )
    own = [spec for spec in specs if spec.name.valueText.lower() == "fsm_encoding"]
    if not own:
        start = sources.plain(declaration.getFirstToken(), f"the declaration of '{variable.name}'")
        edits.before(start, '(* fsm_encoding = "none" *) ')
    elif '"none"' not in str(own[0]).lower():
        edits.replace(sources.span(own[0]), 'fsm_encoding = "none"')
        edits.remarks.append(f"'{sources.name(variable)}' is no longer recoded by synthesis.")


class _LocalSpelling(Spelling):
    """With the names that the module itself uses, for registers and for their codes."""

    def __init__(self, netlist: Netlist, sources: Sources) -> None:
        super().__init__(netlist)
        self._sources = sources

    def register(self, word: str) -> str:
        variable, selectors = self._sources.variable(word)
        return identifier(variable) + selectors

    def target(self, word: str, named: bool) -> str:
        kind = self._sources.variable(word)[0].type
        return self.register(word) if named else untyped(self.register(word), kind)

    def part(self, word: str, left: int | None, right: int | None) -> str:
        variable, selectors = self._sources.variable(word)
        kind = variable.type.canonicalType
        width = kind.elementType.bitWidth if kind.isPackedArray and not selectors else 1
        if width == 1 or left is None or right is None:
            return super().part(word, left, right)
        # The bits of a packed array of words are numbered straight through.
        inner, pieces = kind.elementType.canonicalType, []
        if not kind.fixedRange.isDescending or not inner.fixedRange.isDescending:
            cause = f"the rule needs single bits of the packed array '{word}'"
            raise self._sources.refusal(cause, variable)
        for at in range(left // width, right // width - 1, -1):
            high, low = min(left - at * width, width - 1), max(right - at * width, 0)
            bits = f"[{high + inner.fixedRange.lower}:{low + inner.fixedRange.lower}]"
            whole = high - low + 1 == width
            pieces.append(
                f"{self.register(word)}[{at + kind.fixedRange.lower}]{bits * (not whole)}"
            )
        return f"{{{', '.join(pieces)}}}" if pieces[1:] else pieces[0]

    def constant(self, word: str, value: int) -> str | None:
        variable, selectors = self._sources.variable(word)
        return None if selectors else Codes(self._sources, variable).names.get(value)

    def lines(self, rule: Rule, tests: Sequence[str], step: str, delay: str) -> tuple[str, ...]:
        terms, loads = self.terms(rule.guard), self.loads(rule, delay)
        if tests and terms[1:]:
            terms = [f"({terms[0]}", *terms[1:-1], f"{terms[-1]})"]
        pieces = [*(f"{test} &&" for test in tests), *(f"{term} ||" for term in terms[:-1])]
        lines = ["if ("]
        for piece in [*pieces, f"{terms[-1]})"]:
            if lines == ["if ("]:
                lines[-1] += piece
            elif len(lines[-1]) + len(piece) < _WIDTH:
                lines[-1] += f" {piece}"
            else:
                lines.append(f"    {piece}")
        if loads[1:]:
            return *lines[:-1], f"{lines[-1]} begin", *(step + load for load in loads), "end"
        if not lines[1:] and len(lines[0]) + len(loads[0]) < _WIDTH:
            return (f"{lines[0]} {loads[0]}",)
        return *lines, step + loads[0]
