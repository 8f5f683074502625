"""Which inputs are resets, and the values they give."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bddsynth.errors import InputError, warn
from bddsynth.model import names
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, Reset, cone

NOT_A_RESET = "bddsynth_not_reset"  # the attribute of an input that only sounds like one

_LONGEST_RESET = 32  # cycles
_CORE = r"(n|a|s|h|p|i|w|r|g|m|sys|async|sync|soft|hard|hw|sw|cpu)?(rst|reset)(n|b|l|x|ni|i|in)?"
_TAG = r"n|b|l|x|p|h|a|i|in|ni|ai|bar|neg|low|high|sync|async|pad|pin|[0-9]+"
_BARE = re.compile(rf"((n|i|sys)_)?({_CORE}|n?porn?)[0-9]*(_({_TAG}))*_?")
_USUAL = re.compile(rf"(.*_)?{_BARE.pattern}")
_POSSIBLE = re.compile(rf"(.*_)?{_CORE}_.*")
_LOW = re.compile(r"(^|_)n_?(rst|reset|por)|(rst|reset|por)(n|b|l|x|ni)?_(n|b|l|x|ni|bar|neg|low)"
                  r"(_|$)|(rst|reset|por)(n|b|l|x|ni)(_|[0-9]|$)|_n$")  # fmt: skip


class Effect(NamedTuple):
    """What holding some inputs does, from any state and whatever the other inputs are."""

    values: dict[Lit, bool]  # of the flip-flops that it forces
    cycles: dict[Lit, int]  # how long each takes


def parse(reset: str | Sequence[str], ports: Collection[str]) -> dict[str, bool | None]:
    """The inputs that the user named, with their active levels where those were given."""
    chosen: dict[str, bool | None] = {}
    for text in names.listed(reset):
        if text in ports:
            chosen[text] = None
        elif text.lower() != "none":
            match = re.fullmatch(r"\s*([!~]?)\s*(.*?)\s*(?:=\s*([01]))?\s*", text, re.DOTALL)
            assert match  # every part is optional
            inverted, name, level = match.groups()
            if name not in ports:
                raise names.unknown(name, ports, "input")
            chosen[name] = (level != "0") != bool(inverted) if inverted or level else None
    return chosen


def hold(netlist: Netlist, levels: Mapping[str, bool]) -> Effect:
    held = {netlist.inputs[name]: Lit(level) for name, level in levels.items()}
    effect = Effect({}, {})
    for cycle in range(1, _LONGEST_RESET + 1):
        open_ = [latch for latch in netlist.latches if latch.lit not in effect.values]
        after, _ = _simplify(netlist, held, [latch.next for latch in open_])
        forced = {it.lit: value for it, value in zip(open_, after, strict=True) if value <= TRUE}
        if not forced:
            break
        held |= forced
        effect.values.update({lit: bool(value) for lit, value in forced.items()})
        effect.cycles.update(dict.fromkeys(forced, cycle))
    return effect


def asynchronous(netlist: Netlist, controls: Collection[Lit]) -> dict[str, bool]:
    """The inputs that can, alone, activate one of the asynchronous `controls`."""
    support = set(cone(netlist.gates, controls))
    found = {}
    for name, lit in netlist.inputs.items():
        if lit >> 1 in support and name not in netlist.unknowns:
            levels = [
                level
                for level in (False, True)
                if TRUE in _simplify(netlist, {lit: Lit(level)}, controls)[0]
            ]
            if len(levels) == 2:
                raise InputError(f"'{name}' resets some flip-flops when high and others when low")
            if levels:
                found[name] = levels[0]
    return found


def sounds_like_reset(name: str) -> bool:
    return any(pattern.fullmatch(_words(name)) for pattern in (_USUAL, _POSSIBLE))


def by_name(netlist: Netlist, known: Collection[str], data: Collection[str]) -> list[str]:
    """The inputs, beside the `known` resets and the `data`, whose names say they are resets."""
    settled = {*known, *data, *netlist.unknowns}
    ports = [name for name in netlist.inputs if name not in settled]
    usual = [name for name in ports if _USUAL.fullmatch(_words(name))]
    acting = [name for name in usual if _lead(netlist, name)]
    if acting or known:  # beside a real reset, a `cmd_reset` that forces nothing is a command
        return [name for name in usual if name in acting or _BARE.fullmatch(_words(name))]
    if usual:
        return usual
    # `rst_core` is one and `reset_value` is not: such a name has to prove itself.
    return [
        name
        for name in ports
        if _POSSIBLE.fullmatch(_words(name))
        and 2 * abs(_lead(netlist, name)) > len(netlist.latches)
    ]


def polarity(netlist: Netlist, name: str) -> bool:
    """The level at which a synchronous reset acts: by its logic, and failing that by its name."""
    if lead := _lead(netlist, name):
        return lead > 0
    # It forces nothing by itself, as under a clock enable. Resetting still leaves less logic.
    roots = [latch.next for latch in netlist.latches]
    low, high = (_simplify(netlist, {netlist.inputs[name]: level}, roots)[1] for level in (0, 1))
    named_high = not _LOW.search(_words(name))
    if low != high and (high < low) != named_high:
        raise InputError(
            f"cannot tell at which level '{name}' resets: "
            f"give --reset {name}=1, --reset {name}=0 or --reset none"
        )
    return named_high


def causes(netlist: Netlist, control: Lit, inactive: Mapping[str, bool]) -> int | None:
    """Of how many flip-flops and inputs `control` is the OR, once the resets are inactive.

    None if it is any other logic, since that can glitch.
    """
    builder = Builder("")
    held = {netlist.inputs[name]: Lit(level) for name, level in inactive.items()}
    terms = [builder.copy(netlist.gates, _leaves(builder, netlist, held), [control])(control)]
    for term in terms:
        if gate := builder.gates[term >> 1]:
            if not term & 1:
                return None
            terms += [part ^ 1 for part in gate if part ^ 1 not in terms]
    return sum(term != FALSE and not builder.gates[term >> 1] for term in terms)


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()


def _lead(netlist: Netlist, name: str) -> int:
    """How many more flip-flops the input forces when high than when low."""
    high, low = (len(hold(netlist, {name: level}).values) for level in (True, False))
    return high - low


def _leaves(builder: Builder, netlist: Netlist, held: Mapping[Lit, Lit]) -> dict[Lit, Lit]:
    free = (*netlist.inputs.values(), *netlist.flip_flops.values())
    return {lit: builder.leaf() for lit in free} | dict(held)


def _simplify(
    netlist: Netlist, held: Mapping[Lit, Lit], roots: Collection[Lit]
) -> tuple[list[Lit], int]:
    """What `roots` fold to with some leaves `held` constant, and how many nodes they then have."""
    builder = Builder("")
    translate = builder.copy(netlist.gates, _leaves(builder, netlist, held), roots)
    folded = list(map(translate, roots))
    return folded, len(cone(builder.gates, folded))


class Found(NamedTuple):
    levels: dict[str, bool]  # each reset port, with its active level
    notes: tuple[str, ...]


def find(
    netlist: Netlist,
    reset: str | Sequence[str] | None = None,
    *,
    controls: names.Names = (),
    overrides: Collection[Lit] = (),
    data: Collection[str] = (),
    ticks: Collection[str] = (),
) -> Found:
    """The resets: those that the user named, or else those that names and logic point to."""
    ports = [name for name in netlist.inputs if name not in {*netlist.unknowns, *ticks}]
    found = asynchronous(netlist, dict.fromkeys(overrides))
    chosen: dict[str, bool | None]
    if reset is None:
        driven = rewire.with_controls(netlist, controls).controls
        named = [*found, *by_name(netlist, found, [*data, *ticks])]
        chosen = dict.fromkeys(name for name in named if name not in driven)
    else:
        chosen = parse(reset, ports)
    levels: dict[str, bool] = {}
    for name, level in chosen.items():
        if name in found and level not in (None, found[name]):
            raise InputError(f"'{name}' is an asynchronous reset, active {_level(found[name])}")
        if level is None:
            level = found[name] if name in found else polarity(netlist, name)
        levels[name] = level
    notes = [
        f"'{name}' is taken as {'an a' if name in found else 'a '}synchronous reset, "
        f"active {_level(level)}, and stays inactive once the circuit runs."
        for name, level in levels.items()
    ] or ["No input is taken as a reset."]
    return Found(levels, tuple(notes))


def apply(netlist: Netlist, found: Found) -> Netlist:
    """Make resets of the inputs `found`, and start each flip-flop where they leave it."""
    levels, notes = found.levels, list(found.notes)
    values, cycles = hold(netlist, levels) if levels else Effect({}, {})
    longest = max((cycles.get(it.lit, 0) for it in netlist.latches if it.init is None), default=0)
    if longest > 1:
        notes.append(f"The start values are those after at least {longest} cycles of reset.")
    latches = tuple(
        it if it.name in netlist.auxiliary else it._replace(init=values.get(it.lit, it.init))
        for it in netlist.latches
    )
    pairs = zip(netlist.latches, latches, strict=True)
    if differ := [old.name for old, new in pairs if old.init not in (None, new.init)]:
        warn(f"reset and the declaration disagree on {listed(differ, netlist)}: reset wins")
    if unset := [it.name for it in latches if it.init is None and it.name in netlist.flip_flops]:
        warn(
            f"no initial value or reset for {listed(unset, netlist)}: "
            "taken to start at any value, which makes more states legal"
        )
    return replace(
        netlist,
        inputs={name: lit for name, lit in netlist.inputs.items() if name not in levels},
        latches=latches,
        resets=tuple(Reset(name, netlist.inputs[name], level) for name, level in levels.items()),
        notes=(*netlist.notes, *notes),
    )


def _level(high: bool) -> str:
    return "high" if high else "low"


def listed(flip_flops: Iterable[str], netlist: Netlist, most: int = 12) -> str:
    """Name whole registers where all their bits are meant."""
    meant = set(flip_flops)
    shown = []
    for word, bits in names.words(netlist.flip_flops).items():
        shown += [word] if meant.issuperset(bits) else [bit for bit in bits if bit in meant]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
