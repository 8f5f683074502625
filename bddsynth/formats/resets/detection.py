"""Which inputs are resets, and at which level: by their names, and by what they do."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from bddsynth.errors import InputError
from bddsynth.formats.resets import forcing, naming
from bddsynth.formats.resets.naming import Sound
from bddsynth.model.netlist import Lit, Netlist

# Of inputs with no telling name, whose effect is worked out exactly. So many could share the state.
_MOST_TRIED = 6
_MOST_PARTS = 4  # a second reset of the same flip-flops forces at least one in so many


class Detector:
    def __init__(self, netlist: Netlist, ports: Sequence[str]) -> None:
        self._netlist, self._ports = netlist, ports
        self._names = naming.read(ports)
        self._effects: dict[tuple[tuple[str, ...], bool], set[Lit]] = {}

    def by_name(self, candidates: Collection[str], known: Collection[str], hdl: bool) -> list[str]:
        """The `candidates` whose names say that they are resets, beside the `known` ones."""
        sounds = {name: it.sound for name, it in self._names.items() if name in candidates}
        usual = [name for name in sounds if sounds[name] >= Sound.PREFIXED]
        bare = [name for name in usual if sounds[name] == Sound.BARE]
        # Beside a real reset, a `cmd_reset` that forces nothing, or only when idle, is a command.
        acting = [name for name in usual if self._acts(name, beside=bool(bare or known))]
        acting = [it for it in acting if it in bare or not self._is_partial(it, [*bare, *known])]
        if real := [*bare, *acting, *known]:
            families = {self._names[name].family for name in real}
            copies = [name for name in sounds if self._names[name].family in families]
            return [name for name in copies if name in real or self._acts(name, beside=True)]
        # A vector such as `pc_reset[31:0]` is a value.
        read = self._netlist.influence(self._netlist.flip_flops.values()) if usual else set()
        used = (it for it in usual if self._netlist.inputs[it] in read)
        if plain := [it for it in used if len(self._family(it)) <= 3]:
            return plain
        # A benchmark netlist with start values and an input `CLR` is meant as it stands.
        if not hdl and all(latch.init is not None for latch in self._netlist.latches):
            return []
        possible = [name for name in sounds if sounds[name] == Sound.POSSIBLE]
        return [name for name in possible if self._resets_most(self._family(name))]

    def by_effect(self, candidates: Sequence[str], among: Collection[Lit]) -> dict[str, bool]:
        """The `candidates` that force most of the flip-flops with feedback, counting those `among`.

        That is the one that forces most, and each that does as much to the same or to other copies.
        """
        netlist, state = self._netlist, self._state & set(among)
        if len(state) < 2:
            return {}
        named = {netlist.inputs[name]: name for name in candidates}
        latches = [latch for latch in netlist.latches if latch.lit in state]
        counts = forcing.survey(netlist, list(named), latches)
        lead = {lit: count - counts[lit ^ 1] for lit, count in counts.items()}
        tried = sorted(
            (lit for lit in lead if lead[lit] * _MOST_TRIED >= len(state)),
            key=lambda lit: -lead[lit],
        )
        effects = {}
        for lit in tried[:_MOST_TRIED]:
            name, level = named[lit & ~1], not lit & 1
            if not self._forced([name], not level) & state:
                effects[name, level] = self._forced([name], level) & state
        most = max(map(len, effects.values()), default=0)
        best = {key: forced for key, forced in effects.items() if len(forced) == most}
        covered = set().union(*best.values())
        return dict(best.keys()) if len(covered) > 1 and 2 * len(covered) > len(self._state) else {}

    def level(self, name: str, given: bool) -> bool:
        """The level at which a synchronous reset acts. It was `given` by the user, or guessed."""
        marked = self._names[name].level
        expected = marked is not False
        for counts in self._evidence(name):
            if counts[True] == counts[False]:
                continue
            level = counts[True] > counts[False]
            # Many an active-low reset is called plain `reset`, so clear logic needs no support.
            clear = not counts[not level] and (given or marked is None)
            if level == expected or clear:
                return level
            if marked is not None and self._only_waits(name, marked):
                return marked
            raise _unsure(name)
        # It forces nothing by itself, as under a clock enable. Resetting still leaves less logic.
        low, high = (forcing.size(self._netlist, self._held([name], it)) for it in (False, True))
        if low != high and (high < low) != expected:
            raise _unsure(name)
        return expected

    @cached_property
    def _state(self) -> set[Lit]:
        return forcing.with_feedback(self._netlist)

    def _evidence(self, name: str) -> list[Mapping[bool, int]]:
        """How many flip-flops each level forces, in order of weight.

        A flip-flop with no feedback needs no reset, and may well be constant while there is none.
        Copies that are voted force nothing unless they are held together.
        """
        groups = ([name], self._family(name))
        effects = [{it: self._forced(group, it) for it in (False, True)} for group in groups]
        return [
            {level: len(forced & among) for level, forced in effect.items()}
            for among in (self._state, set(self._netlist.flip_flops.values()))
            for effect in effects
        ]

    def _is_partial(self, name: str, resets: Sequence[str]) -> bool:
        """Whether it forces only a small part of what the `resets` do, as a flush does."""

        def reach(port: str) -> set[Lit]:
            return max((self._forced(self._family(port), it) for it in (False, True)), key=len)

        covered = set().union(*map(reach, resets))
        return reach(name) <= covered and _MOST_PARTS * len(reach(name)) < len(covered)

    def _only_waits(self, name: str, level: bool) -> bool:
        """Whether `level` forces some state, and all that the other forces merely keeps its value.

        Those are bits with no reset, which happen to be constant while the circuit runs.
        """
        running = self._forced([name], not level) & self._state
        latches = [it for it in self._netlist.latches if it.lit in running]
        held = self._held([name], level)
        kept = forcing.fold(self._netlist, held, [it.next for it in latches])[1]
        return bool(self._forced([name], level) & self._state) and kept == [f.lit for f in latches]

    def _acts(self, name: str, beside: bool) -> bool:
        leads = [counts[True] - counts[False] for counts in self._evidence(name)]
        sign = -1 if self._names[name].level is False else 1
        return any(leads[:2]) or any(lead * sign > 0 if beside else lead for lead in leads[2:])

    def _resets_most(self, group: Sequence[str]) -> bool:
        high, low = (len(self._forced(group, level)) for level in (True, False))
        return 2 * abs(high - low) > len(self._netlist.flip_flops)

    def _family(self, name: str) -> list[str]:
        family = self._names[name].family
        return [other for other in self._ports if self._names[other].family == family]

    def _held(self, group: Sequence[str], level: bool) -> forcing.Held:
        return {self._netlist.inputs[name]: level for name in group}

    def _forced(self, group: Sequence[str], level: bool) -> set[Lit]:
        """The flip-flops that are constant thanks to `group`."""
        key = tuple(group), level
        if key not in self._effects:
            forced = forcing.hold(self._netlist, self._held(group, level)).values.keys()
            self._effects[key] = forced - self._forced([], False) if group else set(forced)
        return self._effects[key]


def _unsure(name: str) -> InputError:
    return InputError(
        f"cannot tell at which level '{name}' resets, since its name and its logic disagree: "
        f"give --reset {name}=1, --reset {name}=0 or --reset none"
    )
