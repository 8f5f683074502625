"""The source, rewritten so that the Verilog front end lowers the Boolean terms of its rules.

Each rule becomes a *probe*: a `cover` statement in the same place, which the front end keeps along
with the condition under which it runs. Its operand is a power whose exponent holds the rule's
terms and constants, and ends in a mark by which it is found again. So is each `$past` and each
free value. A wire declared beside it tells in which instance and generate block it was found.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pyslang import ast

from bddsynth.formats.rules import naming
from bddsynth.formats.rules.naming import Clock, Context, Unsupported, Written, unsupported
from bddsynth.formats.rules.part import Role
from bddsynth.formats.rules.printing import Printer
from bddsynth.formats.rules.properties import Property
from bddsynth.formats.rules.translation import Deadline, Translation, immediate
from bddsynth.formats.slang.tree import Finding, Node, Tree
from bddsynth.formats.verilog.identifiers import escaped
from bddsynth.formats.yosys.rtlil.wiring import PROBE_MARK
from bddsynth.model.netlist import TRUE, Lit

NUMBER_BITS = 64


_BLOCKS = {f"{it}Block" for it in ("Always", "AlwaysComb", "AlwaysFF", "AlwaysLatch", "Initial")}
_RULE_MEMBERS = {"ConcurrentAssertionMember", "ImmediateAssertionMember"}
_INSTANCES = {"HierarchyInstantiation", "CheckerInstantiation"}
_VARIABLES = {"NetDeclaration", "DataDeclaration"}
_MEMBERS = {*_BLOCKS, *_RULE_MEMBERS, *_INSTANCES, *_VARIABLES, "ContinuousAssign", "FinalBlock"}
_SCOPES = {"ModuleDeclaration", "InterfaceDeclaration", "CheckerDeclaration", "GenerateRegion"}
_ARMS = {"IfGenerate", "LoopGenerate", "ElseClause", "StandardCaseItem", "DefaultCaseItem"}
_EXPANDED = {f"{it}Declaration" for it in ("Sequence", "Property", "Checker")}
_INERT = {f"{it}Declaration" for it in ("Let", "Class", "Clocking", "DefaultDisable")}
_INERT |= {"DefaultClockingReference"}
_IMMEDIATE = {f"Immediate{it}Statement" for it in ("Assert", "Assume", "Cover")}
_RULES = {f"{it}PropertyStatement" for it in ("Assert", "Assume", "Cover", "Restrict", "Expect")}
_RULES |= {*_IMMEDIATE, "CoverSequenceStatement"}
_SAMPLED = {
    "$past": "{0}",
    "$stable": "({0} == ({1}))",
    "$changed": "({0} != ({1}))",
    "$rose": "(!(1'({0})) && 1'({1}))",
    "$fell": "(1'({0}) && !(1'({1})))",
}


@dataclass(frozen=True)
class Statement:
    """A rule. Its exponent has its clock, its `disable iff`, so many `terms`, and its numbers."""

    role: Role
    label: str  # within its instance or generate block; empty if it has none
    source: str
    scope: str  # the wire beside it
    terms: int
    build: Callable[[Sequence[Lit], Sequence[int], Deadline | None], Property]
    is_clocked: bool
    at_power_up: bool
    is_limit: bool


class Sample(NamedTuple):
    """The base is the value. The exponent of a `past` has its clock, its enable and its depth."""

    kind: Literal["past", "anyconst", "anyseq"]
    source: str


class Probes:
    """`text` is the whole design. `listed` has what each probe stands for, by its number."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._printer = tree, Printer(tree, self._rewrite)
        self.listed: list[Statement | Sample] = []
        self.refused: dict[str, Finding] = {}  # by scope wire: an error wherever that exists
        self.ignores_unknowns = False
        self._symbols: dict[Node, Node] = {}
        self._bound: dict[Node, dict[Node, None]] = {}  # checkers, by the module they are bound in
        kinds = ast.SymbolKind
        tree.visit(dict.fromkeys([kinds.ProceduralBlock, kinds.CheckerInstance], self._note))
        self._wires = 0
        self._wire: str | None = None  # beside the member being printed
        self._clock: Clock | None = None  # of the rule being printed
        self._copy: Literal["", "logic", "rules"] = ""  # which copy of an initial block
        for file in tree.compilation.getSyntaxTrees():
            self._printer.print(Written(file.root, Context()))
        self.text = "".join(self._printer.pieces) + "\n"

    def _note(self, symbol: Node) -> None:
        self._symbols.setdefault(symbol.syntax, symbol)
        is_checker = symbol.kind.name == "CheckerInstance"
        if is_checker and symbol.syntax.parent.parent.kind.name == "BindDirective":
            module = symbol.parentScope.containingInstance.definition.syntax
            self._bound.setdefault(module, {})[symbol.syntax.parent] = None

    def _rewrite(self, it: Written) -> bool:
        kind, node, printer = it.kind, it.node, self._printer
        if kind in _RULES:
            self._rule(it)
        elif kind == "InvocationExpression" and node.left.kind.name == "SystemName":
            return self._call(it)
        elif kind == "UnaryPlusExpression" and (free := _free(node)):
            printer.write(f"({self._sample(free, node, self._scope())})")
        elif kind in _MEMBERS and self._wire is None and _is_member(node):
            self._member(it)
        elif kind in _EXPANDED:  # the front end refuses these, but an import may need the name
            if not it.context.checker:
                printer.write(f"localparam {escaped(node.name.valueText)} = 0;")
        elif kind in _INERT:
            if not it.context.checker:
                printer.print_verbatim(node)
        elif node in self._bound:
            printer.print_all([*node.attributes, node.header, *node.members], it.context)
            for instances in self._bound[node]:
                self._member(it.at(instances))
            printer.print_all([node.endmodule], it.context)
        elif kind.startswith("EventControl") and it.context.instance:
            return self._event(it, it.context.instance)
        elif kind == "BindDirective":
            return any(node.instantiation in bound for bound in self._bound.values())
        elif kind in ("CheckerInstanceStatement", "CheckerDataDeclaration"):
            raise unsupported("a checker in procedural code, or with a rand variable,", node)
        else:
            return self._copy == "rules" and self._only_rules(it)
        return True

    def _member(self, it: Written) -> None:
        """Print it, after its scope wire if it has a probe."""
        printer, pieces = self._printer, self._printer.pieces
        printer.go_to(it.node.getFirstToken())
        start, self._wire = len(pieces), ""
        pieces.append("")
        if symbol := self._symbols.get(it.node):
            scope = symbol.parentScope
            site = it.context.site or scope
            it = Written(it.node, replace(it.context, scope=scope, site=site))
        try:
            self._member_itself(it)
        except Unsupported as error:
            cause, node = error.args
            self.refused[self._scope()] = Finding(cause, self._tree.source(node))
            pieces[start:] = ["", *(piece for piece in pieces[start:] if "\n" in piece)]
        if self._wire or it.kind in _INSTANCES:
            is_alone = it.node.parent.kind.name in _ARMS
            pieces[start] = " begin " * is_alone + (f" wire {self._wire}; " if self._wire else "")
            printer.write("end" * is_alone)
        self._wire, self._copy, self._clock = None, "", None

    def _member_itself(self, it: Written) -> None:
        node, printer = it.node, self._printer
        has_rules = bool(naming.below(node, *_RULES)) if it.kind.endswith("Block") else False
        if it.kind in _RULE_MEMBERS:
            printer.write("always_comb")
            printer.print(it.at(node.statement))
        elif it.kind == "FinalBlock" and has_rules:
            raise unsupported("a final block", node)
        elif it.kind == "InitialBlock" and has_rules:
            self._copy = "logic"
            printer.print_all(node, it.context)
            self._copy = "rules"
            printer.write(f"always @* {printer.text(it.at(node.statement))}")
        elif it.kind in _INSTANCES and naming.nodes(node.instances)[0] in self._symbols:
            for instance in naming.nodes(node.instances):
                self._checker(it.at(instance))
        else:
            printer.print_all(node, it.context)
            if it.kind in _VARIABLES and (free := _free(node)):
                for name in naming.nodes(node.declarators):
                    variable = it.context.renamed.get(name.name.valueText, name.name.valueText)
                    value = self._sample(free, name, self._scope())
                    printer.write(f"assign {escaped(variable)} = {value};")

    def _checker(self, instance: Written) -> None:
        """Its body takes its place, with the instance's name before each name that it declares."""
        node, symbol = instance.node, self._symbols[instance.node]
        bind = node.parent.parent
        if bind.kind.name == "BindDirective":
            module = symbol.parentScope.containingInstance.name
            if bind.targetInstances or naming.spelling(bind.target) != module:
                raise unsupported("binding a checker to single instances", bind)
        declaration, around = symbol.body.checker.syntax, symbol.parentScope
        caller = replace(instance.context, scope=around, site=instance.context.site or around)
        own = Context(symbol.body, caller.site)
        prefix = f"{caller.renamed.get('', '')}{symbol.name}."
        declared = (it.name.valueText for it in naming.below(declaration, "Declarator"))
        own = replace(
            own,
            arguments=naming.bound(declaration, naming.nodes(node.connections), caller, own),
            instance=Written(node, caller),
            renamed={name: prefix + name for name in ("", *declared)},
        )
        outer, self._wire = self._wire, None
        try:
            for member in naming.nodes(declaration.members):
                self._printer.write(self._printer.text(Written(member, replace(own, checker=own))))
        finally:
            self._wire = outer

    def _event(self, it: Written, instance: Written) -> bool:
        """In a checker, the event may be an argument, or left to be inferred."""
        if naming.below(it.node, "BinaryEventExpression"):
            return False
        if not (clock := naming.clock(it) or naming.clock_around(instance)):
            raise Unsupported("the checker has no clock here", instance.node)
        edge = "posedge" if clock.rising else "negedge"
        self._printer.write(f"@({edge} {self._printer.text(clock.signal)})")
        return True

    def _only_rules(self, it: Written) -> bool:
        """Leave out of an initial block all that would assign or wait."""
        node, printer = it.node, self._printer
        if it.kind == "TimingControlStatement" and node.timingControl.kind.name == "DelayControl":
            printer.print(it.at(node.statement))
        elif it.kind in ("TimingControlStatement", "WaitStatement", "ForeverStatement"):
            raise unsupported("waiting in an initial block", node)
        elif it.kind == "ExpressionStatement":
            block = next(up for up in naming.ancestors(node) if up.kind.name == "InitialBlock")
            own = {name.name.rawText for name in naming.below(block, "Declarator")}
            if node.expr.getFirstToken().rawText in own:
                return False
            printer.write("begin end")
        elif it.kind not in ("NamedBlockClause", "NamedLabel"):
            return False
        return True

    def _scope(self) -> str:
        if not self._wire:
            self._wires += 1
            self._wire = f"bddsynth$scope{self._wires}"
        return self._wire

    def _rule(self, it: Written) -> None:
        node, printer = it.node, self._printer
        printer.go_to(node.keyword)
        if self._wire is None:  # in a function or a task, where the front end's own reading serves
            printer.print_all([node.keyword, node.expr], it.context)
            printer.write(";")
        elif self._copy == "logic" or not it.context.scope:
            printer.write("begin end")
        else:
            try:
                printer.write(f"cover (1'({self._probe(it)}));")
            except Unsupported:
                if node.keyword.rawText != "cover":
                    raise
                printer.write("begin end")
            finally:
                self._clock = None

    def _probe(self, it: Written) -> str:
        node, text = it.node, self._printer.text
        word = node.keyword.rawText
        if word == "expect":
            raise unsupported("'expect'", node)
        role: Role = "cover" if word == "cover" else "assert" if word == "assert" else "assume"
        is_limit = "protocol_limit" in {*_attributes(node), *_attributes(node.parent)}
        terms: list[Written] = []
        numbers: list[Written] = []
        disable = None
        if it.kind in _IMMEDIATE:
            clock, terms = _block_clock(it), [it.at(node.expr)]
            self._clock = clock
        elif self._copy:
            raise unsupported("a concurrent assertion in an initial block", node)
        else:
            first = Translation(
                lambda term: terms.append(term) or TRUE,  # type: ignore[func-returns-value]
                lambda number: numbers.append(number) or 1,  # type: ignore[func-returns-value]
            )
            first.property(it.at(node.propertySpec), naming.clock_around(it))
            if len({(text(naming.bare(c.signal)).strip(), c.rising) for c in first.clocks}) != 1:
                raise Unsupported("a concurrent rule needs exactly one clock", node)
            clock = self._clock = first.clocks[0]
            disable = first.disable or naming.default_disable(it)
            _require_sampled(it)

        def build(
            lits: Sequence[Lit], values: Sequence[int], deadline: Deadline | None
        ) -> Property:
            if it.kind in _IMMEDIATE:
                return immediate(lits[0])
            lit, value = iter(lits), iter(values)
            translation = Translation(lambda _: next(lit), lambda _: next(value), deadline)
            return translation.property(it.at(node.propertySpec), None)

        fields = [self._edge(clock), self._bit(disable, 0), *(self._bit(t, 0) for t in terms)]
        fields += (f"{NUMBER_BITS}'({text(number)})" for number in numbers)
        label = it.context.renamed.get("", "") + _label(node) if node.label else ""
        source, scope = self._tree.source(node), self._scope()
        rule = Statement(
            role, label, source, scope, len(terms), build, bool(clock), bool(self._copy), is_limit
        )
        return self._power(rule, scope, fields)

    def _call(self, it: Written) -> bool:
        name, text = naming.spelling(it.node.left), self._printer.text
        if self._wire is None or name not in (*_SAMPLED, "$sampled", "$isunknown"):
            return False
        given = [getattr(each, "expr", None) for each in naming.nodes(it.node.arguments.parameters)]
        value = it.at(given[0])
        options = [it.at(node) if node else None for node in (*given[1:], None, None, None)]
        if name == "$isunknown":
            self.ignores_unknowns = True
            self._printer.write("1'b0")
        elif name == "$sampled":
            self._printer.write(f"({text(value)})")
        else:
            depth, enable, event = options[:3] if name == "$past" else (None, None, options[0])
            clock = (event and naming.clock(event)) or self._clock or naming.clock_around(it)
            if not clock:
                raise Unsupported(f"{name} has no clock here", it.node)
            _require_sampled(it)
            now, cycles = text(value), text(depth) if depth else 1
            fields = [self._edge(clock), self._bit(enable, 1), f"{NUMBER_BITS}'({cycles})"]
            past = self._sample("past", it.node, f"({now})", [*fields, self._scope()])
            self._printer.write(_SAMPLED[name].format(f"$bits({now})'({past})", now))
        return True

    def _sample(
        self,
        kind: Literal["past", "anyconst", "anyseq"],
        node: Node,
        base: str,
        fields: Sequence[str] = (),
    ) -> str:
        return self._power(Sample(kind, self._tree.source(node)), base, fields)

    def _power(self, probe: Statement | Sample, base: str, fields: Sequence[str]) -> str:
        self.listed.append(probe)
        exponent = [f"32'd{PROBE_MARK}", f"32'd{len(self.listed) - 1}", *fields]
        return f"{base} ** {{{', '.join(reversed(exponent))}}}"

    def _bit(self, term: Written | None, default: int) -> str:
        return f"!(!({self._printer.text(term)}))" if term else f"1'b{default}"

    def _edge(self, clock: Clock | None) -> str:
        """A bit that rises with it."""
        if not clock:
            return "1'b0"
        return f"{'~' * (not clock.rising)}(1'({self._printer.text(clock.signal)}))"


def _is_member(node: Node) -> bool:
    parent = node.parent
    if parent.kind.name in ("StandardCaseItem", "DefaultCaseItem"):
        return bool(parent.parent.kind.name == "CaseGenerate")
    return parent.kind.name in (*_SCOPES, *_ARMS, "GenerateBlock")


def _attributes(node: Node) -> Iterator[str]:
    for instance in naming.nodes(getattr(node, "attributes", ())):
        yield from (spec.name.valueText for spec in naming.nodes(instance.specs))


def _free(node: Node) -> Literal["anyconst", "anyseq"] | None:
    found = set(_attributes(node))
    return "anyconst" if "anyconst" in found else "anyseq" if "anyseq" in found else None


def _label(rule: Node) -> str:
    blocks = (it for it in naming.ancestors(rule) if it.kind.name == "SequentialBlockStatement")
    named = (clause for it in blocks if (clause := it.blockName or it.label))
    return ".".join(it.name.valueText for it in reversed([rule.label, *named]))


def _block_clock(it: Written) -> Clock | None:
    """An immediate rule takes no default clock."""
    timed = (up for up in naming.ancestors(it.node) if up.kind.name == "TimingControlStatement")
    events = (e for up in timed for e in naming.below(up.timingControl, "SignalEventExpression"))
    return naming.clock_around(it) if any(event.edge.rawText for event in events) else None


def _require_sampled(it: Written) -> None:
    """A probe sees what its block has assigned so far, and a sampled value is from before that."""
    block = next((up for up in naming.ancestors(it.node) if up.kind.name in _BLOCKS), None)
    if not block or not _block_clock(it):
        return
    statements = (each.expr for each in naming.below(block, "ExpressionStatement"))
    blocking = (each for each in statements if each.kind.name == "AssignmentExpression")
    assigned = {each.getFirstToken().rawText for each in blocking}
    for name in naming.below(it.node, "IdentifierName", "IdentifierSelectName"):
        if (read := name.identifier.rawText) in assigned:
            raise unsupported(f"sampling '{read}' in the block that assigns it with '='", name)
