"""Switch-level idioms of netlists: ISCAS'89's flip-flops, and nets that are only pulled."""

from collections.abc import Iterator

from pyslang import ast

from bddsynth.formats.slang.tree import Edit, Node, Tree

Gates = dict[str, tuple[str, list[str]]]  # by the net that each drives: its kind and its inputs


def as_constants(tree: Tree) -> list[Edit]:
    """Tie each `tri0` and `tri1` to its level, if none is a port or has a driver."""
    pulled: list[Node] = []

    def note(net: Node) -> None:
        if net.netType.name in ("tri0", "tri1"):
            pulled.append(net)

    tree.visit({ast.SymbolKind.Net: note})
    if not pulled:
        return []
    driven = set()
    tree.visit(
        {
            ast.ExpressionKind.Assignment: lambda it: driven.add(it.left.getSymbolReference()),
            ast.SymbolKind.Port: lambda it: driven.add(it.internalSymbol),
        }
    )
    edits: list[Edit] = []
    for net in pulled:
        if net in driven or net.initializer or net.syntax.parent.kind.name != "NetDeclaration":
            return []
        keyword, name = tree.span(net.syntax.parent.netType), tree.span(net.syntax)
        if not keyword or not name:
            return []
        level = " = -1" if net.netType.name == "tri1" else " = 0"
        edits += keyword._replace(text="wire"), name._replace(start=name.stop, text=level)
    return edits


def as_flip_flops(tree: Tree) -> Iterator[Edit]:
    """Rewrite each module that is just a master and a slave latch, each a switch onto a trireg."""
    bodies: dict[str, Node] = {}

    def note(net: Node) -> None:
        if net.netType.name == "trireg" and (body := net.parentScope.containingInstance):
            bodies[body.name] = body

    tree.visit({ast.SymbolKind.Net: note})
    for body in bodies.values():
        if (text := _flip_flop(body)) and (span := tree.span(body.definition.syntax)):
            yield span._replace(text=text)


def _flip_flop(body: Node) -> str | None:
    gates = _gates(body)
    ports = {it.name: it.direction.name for it in body.portList if it.kind.name == "Port"}
    if not gates or sorted(ports.values()) != ["In", "In", "Out"]:
        return None
    net = output = next(name for name in ports if ports[name] == "Out")
    inverted, openers = False, []
    for _ in ("slave", "master"):
        net, flipped = _source(gates, net)
        if net not in gates or body.find(net).netType.name != "trireg":
            return None
        kind, (net, control) = gates[net]
        clock, when_low = _source(gates, control)
        openers.append((clock, when_low ^ (kind == "pmos")))
        inverted ^= flipped
    data, flipped = _source(gates, net)
    (clock, falling), master = openers
    if master != (clock, not falling) or {clock, data, output} != ports.keys():
        return None
    pins = ", ".join(f"{'output reg' if it == output else 'input wire'} \\{it} " for it in ports)
    update = f"\\{output} <= {'~' * (inverted ^ flipped)}\\{data} ;"
    edge = "negedge" if falling else "posedge"
    return f"module \\{body.name} ({pins}); always @({edge} \\{clock} ) {update} endmodule"


def _gates(body: Node) -> Gates | None:
    """None unless the module has only inverters and switches, between nets of one bit."""
    gates: Gates = {}
    for member in body:
        if member.kind.name == "PrimitiveInstance":
            driven, *read = member.portConnections
            pins, kind = [driven.left, *read], member.primitiveType.name
            if any(it.kind.name != "NamedValue" for it in pins) or pins[0].symbol.name in gates:
                return None
            if (kind, len(read)) not in (("not", 1), ("buf", 1), ("nmos", 2), ("pmos", 2)):
                return None
            gates[pins[0].symbol.name] = kind, [it.symbol.name for it in read]
        elif member.kind.name not in ("Port", "Net") or member.initializer:
            return None
    return gates


def _source(gates: Gates, net: str) -> tuple[str, bool]:
    """The net behind any inverters and buffers, and whether they invert it."""
    inverted = False
    for _ in gates:
        if net in gates and gates[net][0] in ("not", "buf"):
            inverted ^= gates[net][0] == "not"
            [net] = gates[net][1]
    return net, inverted
