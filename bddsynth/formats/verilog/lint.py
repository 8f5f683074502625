"""What keeps a written module's tools quiet, and its redundant flip-flops apart."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from random import Random

from bddsynth.formats.verilog.layout import Layout, Variable
from bddsynth.model.netlist import Lit, Netlist, cone, leaves_of

# Verilator warns of a port with one of these names, which C++ or SystemC uses.
_RESERVED = """
    abort alignas alignof and and_eq asm atomic_cancel atomic_commit atomic_noexcept auto bit_vector
    bitand bitor bool break case catch cdecl char char16_t char32_t class compl complex concept
    const const_cast const_iterator constexpr continue decltype default delete deque do double
    dynamic_cast else enum explicit export extern false far float for friend goto huge if import
    inline int interrupt iterator list long map module multimap multiset mutable namespace near new
    noexcept not not_eq nullptr operator or or_eq override pascal priority_queue private protected
    public queue reference register reinterpret_cast requires restrict return sc_clock sc_in
    sc_inout sc_out sc_signal sensitive sensitive_neg sensitive_pos set short signed sizeof stack
    static static_assert static_cast struct switch synchronized template this thread_local throw
    transaction_safe transaction_safe_dynamic true try type_info typedef typeid typename uint16_t
    uint32_t uint8_t union unsigned using vector virtual void volatile wchar_t while xor xor_eq
"""
_LANES = 512


def waivers(layout: Layout) -> list[str]:
    """Verilator's warnings about what the user declared, and we must keep."""
    ports, found = [variable for _, variable in layout.ports], []
    if any(map(_ascends, (*ports, *layout.registers, *layout.wires))):
        found.append("LITENDIAN")
    if {it.identifier.strip("\\ ") for it in ports} & set(_RESERVED.split()):
        found.append("SYMRSVDWORD")
    return found


def _ascends(variable: Variable) -> bool:
    left, _, right = variable.range.removeprefix("signed ").strip("[] ").partition(":")
    return bool(right) and int(left) < int(right)


def readable(netlist: Netlist, wires: Sequence[Mapping[str, Lit]]) -> dict[str, Lit]:
    """The bits of those `wires` that logic may read. Verilator takes a vector as one signal, and
    warns of a loop through it. None can arise among vectors whose gates do not interleave."""
    gates, last = netlist.gates, 0
    found = {text: lit for it in wires if len(it) == 1 for text, lit in it.items()}
    vectors = (it for it in wires if len(it) > 1)
    spans = [({lit >> 1 for lit in it.values() if gates[lit >> 1]}, it) for it in vectors]
    for nodes, bits in sorted((it for it in spans if it[0]), key=lambda it: max(it[0])):
        first, below = min(nodes), set()
        if first <= last or len(nodes) < sum(bool(gates[lit >> 1]) for lit in bits.values()):
            continue
        stack = [part >> 1 for node in nodes for part in gates[node] or ()]
        while stack:
            if (node := stack.pop()) >= first and node not in below:
                below.add(node)
                stack += (part >> 1 for part in gates[node] or ())
        if not below & nodes:
            found |= bits
            last = max(nodes)
    return found


def copies(netlist: Netlist) -> set[str]:
    """The flip-flops that take the same value as another, ours or the user's, which synthesis
    would merge. Random patterns decide, since one too many only goes unoptimised."""
    gates, rng, values = netlist.gates, Random(0), {0: 0}

    def value(lit: Lit) -> int:
        return values[lit >> 1] ^ -(lit & 1)

    for node in cone(gates, (latch.next for latch in netlist.latches)):
        gate = gates[node]
        values[node] = value(gate[0]) & value(gate[1]) if gate else rng.getrandbits(_LANES)
    alike = defaultdict(list)
    for latch in netlist.latches:
        alike[value(latch.next)].append(latch)
    found = set()
    for pattern, group in alike.items():
        # Logic that seldom moves looks constant, and then must be the very same.
        is_exact = pattern in (0, -1) or len({latch.next for latch in group}) == 1
        same = defaultdict(list)
        for latch in group:
            key = {latch.next} if is_exact else leaves_of(gates, [latch.next])
            same[frozenset(key)].append(latch)
        found |= {latch.name for twins in same.values() if twins[1:] for latch in twins}
    return found
