"""Recovery rules, written into the blocks that assign their registers.

Each goes last in the branch that runs after reset, where its nonblocking assignment wins. A rule is
proved for one value of each parameter. Where another value could make its guard hold in normal
operation, the guard tests the parameter too, so that the rule then does nothing.
"""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from pyslang import ast, syntax

from bddsynth.formats.patch.blocks import Clocked
from bddsynth.formats.patch.constants import Codes, parameter_tests, untested
from bddsynth.formats.patch.edits import Edits, Span
from bddsynth.formats.patch.sources import Node, Sources, within
from bddsynth.formats.patch.spelling import Spelling
from bddsynth.formats.verilog.identifiers import comment_lines
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.rules import GuardBuilder, Rule
from bddsynth.model.netlist import FALSE, Netlist, leaves_of

_COMMENT = "// Recover from a bit flip. No state of normal operation meets this condition."
_WIDTH = 88  # of a line, beside its indentation


def add_rules(
    sources: Sources, edits: Edits, netlist: Netlist, rules: Sequence[Rule]
) -> list[Rule]:
    """Gives the further rules that the other instances of the edited modules so come to have."""
    spelling, copied = _LocalSpelling(netlist, sources), list[Rule]()
    blocks: dict[Span, tuple[Clocked, Node, dict[tuple[str, ...], None]]] = {}
    for rule in rules:
        reads = list(dict.fromkeys(sources.variable(bit)[0] for bit in rule.reads))
        for clocked, loads in _by_block(sources, edits, rule):
            _check_visible(sources, clocked, reads)
            idle = _resets(sources, netlist, clocked.running)
            branch = clocked.past_resets(idle)
            tests, others = spelling.parameters(rule, reads, clocked.block)
            for twin, block in _in_other_instances(
                sources, netlist, rule._replace(loads=loads), clocked
            ):
                own = [sources.variable(bit)[0] for bit in twin.reads]
                if spelling.parameters(twin, own, block)[0] == tests and twin not in [
                    *rules,
                    *copied,
                ]:
                    copied.append(twin)
            if tests:
                edits.remarks.append(
                    f"A rule is proved for {', '.join(tests)}. With other values it does nothing."
                )
            resets = _resets(sources, netlist, branch).items()
            tests += (f"{'!' * (not level)}{identifier(signal)}" for signal, level in resets)
            lines = spelling.lines(rule._replace(loads=loads), tests, clocked.step)
            if others:
                caution = f"Proved only for this {', '.join(others)}. Check again after a change."
                edits.remarks.append(f"{caution} A guard cannot test them.")
                lines = *comment_lines(textwrap.fill(caution, _WIDTH)), *lines
            blocks.setdefault(clocked.span, (clocked, branch, {}))[2][lines] = None
        for variable in [*reads, *(sources.variable(bit)[0] for bit in rule.loads)]:
            _keep_encoding(sources, edits, variable)
    for clocked, branch, added in blocks.values():
        clocked.surround(branch, (), [_COMMENT, *(line for lines in added for line in lines)])
    return copied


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
        if clocked.block.parentScope.lookupName(identifier(variable)) != variable:
            cause = f"the rule reads '{sources.name(variable)}', which this block cannot see"
            raise sources.refusal(cause, clocked.block)
        for write in sources.writes.get(variable, ()):
            if write.owner == clocked.block and not write.assignment.isNonBlocking:
                cause = f"'{sources.name(variable)}' has a blocking assignment"
                raise sources.refusal(cause, write.assignment)


def _resets(sources: Sources, netlist: Netlist, statement: Node) -> dict[Node, int]:
    """The signals in `statement` that follow from the reset ports, as they are after reset."""
    ports, found = {reset.lit for reset in netlist.resets}, {}
    for symbol in dict.fromkeys(it.symbol for it in within(statement, ast.NamedValueExpression)):
        lit = netlist.signals.get(sources.name(symbol), FALSE)
        if (leaves := leaves_of(netlist.gates, [lit])) and leaves <= ports:
            found[symbol] = int(netlist.evaluate({}, [lit])[0])
    return found


def _keep_encoding(sources: Sources, edits: Edits, variable: Node) -> None:
    """A tool that recodes a state machine takes its unused codes for dead, and drops the rule."""
    if variable.type.bitWidth < 2:
        return
    declaration = variable.declaredType.typeSyntax
    while not hasattr(declaration, "attributes"):
        declaration = declaration.parent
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

    def parameters(
        self, rule: Rule, reads: Sequence[Node], block: Node
    ) -> tuple[list[str], list[str]]:
        """The tests for the parameters that the rule relies on, and those that allow none.

        A register that is only ever given codes which the guard lets pass is safe wherever the
        module is used, as long as those codes stay the same."""
        codes = Codes(self._sources, reads[0])
        bits = self.words.get(self._sources.name(reads[0]), [])
        if codes.complete and set(rule.reads) <= set(bits):
            states = ({bit: code >> at & 1 for at, bit in enumerate(bits)} for code in codes.values)
            if not any(GuardBuilder(Builder(""), it).guards([rule.guard])[0] for it in states):
                return parameter_tests(codes.parameters), untested(codes.parameters, None)
        instance = block.parentScope.containingInstance
        return parameter_tests(instance.parameters), untested(instance.parameters, instance)

    def lines(self, rule: Rule, tests: Sequence[str], step: str) -> tuple[str, ...]:
        terms, loads = self.terms(rule.guard), self.loads(rule)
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
