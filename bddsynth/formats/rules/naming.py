"""What the names in a rule stand for: arguments, named sequences and properties, and defaults."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyslang import syntax

from bddsynth.formats.slang.tree import Node

_WRAPPERS = {
    "SimplePropertyExpr": "expr",
    "SimpleSequenceExpr": "expr",
    "ParenthesizedPropertyExpr": "expr",
    "ParenthesizedSequenceExpr": "expr",
    "ParenthesizedExpression": "expression",
    "ParenthesizedEventExpression": "expr",
}
_NAMES = ("IdentifierName", "ScopedName")
_NOT_DATA = ("Untyped", "SequenceType", "PropertyType", "EventType")
_INFERRED = ("$inferred_clock", "$inferred_disable")


class Unsupported(Exception):
    """The arguments are the cause, and the syntax at fault."""


def unsupported(construct: str, node: Node) -> Unsupported:
    return Unsupported(f"{construct} is not supported in a rule", node)


@dataclass(frozen=True)
class Context:
    """Where a piece of syntax was written. It is moved to the `site` of the rule that uses it."""

    scope: Node = None  # None in code that is not instantiated
    site: Node = None
    arguments: Mapping[str, "Written"] = field(default_factory=dict)
    # In a checker: its context, that of its instance, and the new names of what it declares.
    checker: "Context | None" = None
    instance: "Written | None" = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    within: tuple[Node, ...] = ()  # the declarations being expanded


class Written(NamedTuple):
    node: Node
    context: Context
    cast: "Written | None" = None  # the type of the argument that this is given for

    @property
    def kind(self) -> str:
        return str(self.node.kind.name)

    def at(self, node: Node) -> "Written":
        return Written(node, self.context)


class Clock(NamedTuple):
    signal: Written
    rising: bool


def nodes(items: Node) -> list[Node]:
    """A list of syntax without its commas."""
    return [it for it in items or () if isinstance(it, syntax.SyntaxNode)]


def ancestors(node: Node) -> Iterator[Node]:
    while (node := node.parent) is not None:
        yield node


def below(node: Node, *kinds: str) -> list[Node]:
    found: list[Node] = []
    node.visit(lambda it: found.append(it) if it.kind.name in kinds else None)
    return found


def spelling(node: Node) -> str:
    """The tokens alone, with no comments or white space."""
    tokens: list[str] = []
    node.visit(lambda it: None if isinstance(it, syntax.SyntaxNode) else tokens.append(it.rawText))
    return "".join(tokens)


def bare(it: Written) -> Written:
    """Without brackets, and with an argument that has no type in place of its name."""
    while not it.cast:
        node = it.node
        if it.kind in _WRAPPERS:
            if getattr(node, "repetition", None) or getattr(node, "matchList", None):
                break
            it = it.at(getattr(node, _WRAPPERS[it.kind]))
        elif it.kind == "IdentifierName" and node.identifier.valueText in it.context.arguments:
            it = it.context.arguments[node.identifier.valueText]
        else:
            break
    return it


def expansion(it: Written) -> Written | None:
    """The body of the sequence, property or `let` that this names, with its arguments."""
    name = it.node.left if it.kind == "InvocationExpression" else it.node
    context = it.context
    if name.kind.name not in _NAMES or not context.scope or spelling(name) in context.arguments:
        return None
    symbol = context.scope.lookupName(spelling(name))
    if symbol is None or symbol.kind.name not in ("Sequence", "Property", "LetDecl"):
        return None
    declaration = symbol.syntax
    if declaration in context.within:
        raise unsupported("a recursive property", it.node)
    if nodes(getattr(declaration, "variables", ())):
        raise unsupported("a local variable", declaration)
    given = it.node.arguments if it.kind == "InvocationExpression" else None
    in_checker = any(node.kind.name == "CheckerDeclaration" for node in ancestors(declaration))
    outer = context.checker if in_checker and context.checker else Context(site=context.site)
    outer = replace(outer, scope=symbol.parentScope, within=(*context.within, declaration))
    arguments = bound(declaration, nodes(given and given.parameters), context, outer)
    inner = replace(outer, arguments={**outer.arguments, **arguments}, checker=context.checker)
    body = {"Sequence": "seqExpr", "Property": "propertySpec", "LetDecl": "expr"}[symbol.kind.name]
    return Written(getattr(declaration, body), inner)


def bound(
    declaration: Node, given: list[Node], caller: Context, own: Context
) -> dict[str, Written]:
    """The arguments by name. One that a checker connects by its name alone keeps that name."""
    ports = nodes(declaration.portList and declaration.portList.ports)
    actuals = {}
    for port, argument in zip(ports, given, strict=False):
        name = argument.name if argument.kind.name.startswith("Named") else port.name
        if actual := getattr(argument, "expr", None):
            actuals[name.valueText] = Written(actual, caller)
    by_name = {it.name.valueText for it in given if it.kind.name == "NamedPortConnection"}
    wildcard = any(it.kind.name == "WildcardPortConnection" for it in given)
    arguments, cast = {}, None
    for port in ports:
        name = port.name.valueText
        if port.local or (port.direction and port.direction.rawText != "input"):
            raise unsupported("a local variable or an output", port)
        if spelling(port.type):  # a type holds for the ports after it too
            cast = None if port.type.kind.name in _NOT_DATA else Written(port.type, own)
        keeps_name = name in by_name or (wildcard and caller.scope.lookupName(name))
        if name not in actuals and port.defaultValue and not keeps_name:
            actuals[name] = Written(port.defaultValue.expr, own)
        if name in actuals:
            arguments[name] = actuals[name]._replace(cast=None if nodes(port.dimensions) else cast)
    return arguments


def clock(event: Written) -> Clock | None:
    """The edge that an event control names. None where it is left to be inferred."""
    event = bare(event)
    node = event.node
    match event.kind:
        case "EventControlWithExpression":
            return clock(event.at(node.expr))
        case "EventControl":
            return clock(event.at(node.eventName))
        case "ClockingPropertyExpr":
            return clock(event.at(node.event))
        case "SignalEventExpression" if node.iffClause:
            raise unsupported("a clock with 'iff'", node)
        case "SignalEventExpression" if node.edge.rawText in ("posedge", "negedge"):
            return Clock(event.at(node.expr), node.edge.rawText == "posedge")
        case "SignalEventExpression" if not node.edge.rawText:
            return clock(event.at(node.expr))
        case "IdentifierName" if event.context.scope:
            block = event.context.scope.lookupName(spelling(node))
            if block and block.kind.name == "ClockingBlock":
                return clock(event.at(block.syntax.event))
    if spelling(node) in _INFERRED:
        return None
    raise unsupported(f"the clock '{spelling(node)}', which is not one edge of a signal,", node)


def is_inferred(it: Written) -> bool:
    return spelling(bare(it).node) in _INFERRED


def clock_around(it: Written) -> Clock | None:
    """That of the block that it is in, or else the default clock."""
    for node in ancestors(it.node):
        if node.kind.name == "TimingControlStatement" and (edges := _edges(node)):
            # An asynchronous reset is tested in the block, and its clock is not.
            tested = {spelling(name) for name in below(node.statement, "IdentifierName")}
            free = [edge for edge in edges if spelling(edge.expr) not in tested]
            return clock(it.at((free or edges)[0]))
    for default in _defaults(it):
        if default.kind == "DefaultClockingReference":
            blocks = (b for b in _around(default) if b.kind == "ClockingDeclaration")
            default = next(
                b for b in blocks if b.node.blockName.rawText == default.node.name.rawText
            )
        if default.kind == "ClockingDeclaration" and (
            found := clock(default.at(default.node.event))
        ):
            return found
    return None


def default_disable(it: Written) -> Written | None:
    found = (d.at(d.node.expr) for d in _defaults(it) if d.kind == "DefaultDisableDeclaration")
    return next((condition for condition in found if not is_inferred(condition)), None)


def _edges(statement: Node) -> list[Node]:
    events = below(statement.timingControl, "SignalEventExpression")
    return [it for it in events if it.edge.rawText]


def _defaults(it: Written) -> Iterator[Written]:
    return (m for m in _around(it) if m.node.getFirstToken().rawText == "default")


def _around(it: Written) -> Iterator[Written]:
    """The members of the scopes round it, innermost first."""
    for node in ancestors(it.node):
        context = it.context
        if node.kind.name == "ModuleDeclaration" and context.scope and not context.checker:
            context = replace(context, scope=context.scope.containingInstance)
        for member in nodes(getattr(node, "members", ())):
            region = nodes(member.members) if member.kind.name == "GenerateRegion" else [member]
            yield from (Written(each, context) for each in region)
    if it.context.instance:
        yield from _around(it.context.instance)
