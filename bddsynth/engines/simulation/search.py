"""Searches for runs in which a flip reaches a target."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import or_

import numpy as np

from bddsynth.engines.simulation import lanes
from bddsynth.engines.simulation.population import Population, weighed
from bddsynth.engines.simulation.recording import LOOP
from bddsynth.engines.simulation.twins import Twins
from bddsynth.model.upsets.findings import STAYS_WRONG, Findings
from bddsynth.model.upsets.structure import members
from bddsynth.model.upsets.subject import registers
from bddsynth.model.upsets.trace import Target

Wanted = Mapping[str, Collection[Target]]  # by flip-flop

_REPLAYED = 8192  # lanes for telling which flip of a group it was


class Search:
    """Each lane has a flip-flop of its own. Lanes whose difference has spread to where it is seldom
    seen are favoured.

    For the flip-flops `unseen`, those targets are wanted. For those `untimed` it is a wrong output
    after a loop, which shows that outputs can be wrong however long after the flip.
    """

    def __init__(
        self, population: Population, unseen: Wanted, untimed: Collection[str] = ()
    ) -> None:
        self._population, self._subject = population, population.simulator.subject
        self._unseen = {self._subject.place[name]: set(own) for name, own in unseen.items()}
        self._untimed = {self._subject.place[name] for name in untimed}
        self._diff = np.zeros_like(population.states)
        self._looped = np.zeros(population.width, np.bool_)
        self._sites = self._fresh_sites()
        self._differed = np.zeros(len(self._diff), np.float32)  # how often each was found to

    def epochs(self, lengths: Iterable[int]) -> Iterator[Findings]:
        for length in lengths:
            if not self._unseen and not self._untimed:
                return
            yield self._epoch(length)
            self._select()

    def _epoch(self, length: int) -> Findings:
        population, width = self._population, self._population.width
        twins, targets = population.twins(), self._subject.targets
        twins.bad = lanes.packed(population.states ^ self._diff)
        sites = lanes.shared_out(self._sites.tolist())
        [looped] = lanes.packed(self._looped[None])
        reached, lasting = [0] * len(targets), 0
        for cycle in range(length):
            # Where the last flip has died out the circuit is fault-free again, and gets another.
            apart = twins.apart
            looped &= apart
            twins.flip(sites, twins.ones ^ apart)
            wrong = twins.step(population.inputs(twins))
            population.history.note(population.stimuli.last, twins.ones ^ apart, twins)
            reached = list(map(or_, reached, twins.hits))
            lasting |= wrong & looped
            if self._untimed and cycle == min(3, length - 1):
                wrong, resting = twins.hold(population.stimuli.last, LOOP)
                looped |= resting
                reached[0] |= wrong
                lasting |= wrong & looped
        population.states = lanes.unpacked(twins.good, width)
        self._diff = lanes.unpacked(twins.bad, width) ^ population.states
        [self._looped] = lanes.unpacked([looped], width)
        names, shown = list(self._subject.place), {}
        for site, wanted in list(self._unseen.items()):
            for target, hit in zip(targets, reached, strict=True):
                if target in wanted and (mask := sites.get(site, 0) & hit):
                    shown[names[site], target] = mask
                    wanted.remove(target)
            if not wanted:
                del self._unseen[site]
        timed = {site for site in self._untimed if sites.get(site, 0) & lasting}
        self._untimed -= timed
        return population.history.findings(shown) | {names[site]: STAYS_WRONG for site in timed}

    def _select(self) -> None:
        population = self._population
        alive = self._diff & np.isin(self._sites, list(self._unseen or self._untimed))
        self._differed += alive.sum(axis=1)
        spread = weighed(1 / (1 + self._differed), alive)
        count = min(population.width // 2, 4 * int(np.count_nonzero(spread)))
        followed = population.drawn(spread, count) if count else np.zeros(0, np.intp)
        parents, sites = population.breed(followed), self._fresh_sites()
        sites[:count] = self._sites[followed]
        self._diff, self._looped = self._diff.take(parents, axis=1), self._looped[parents]
        self._diff[:, count:] = self._looped[count:] = False
        self._sites = sites

    def _fresh_sites(self) -> lanes.Indices:
        """Those that are wanted only for a loop get a quarter of the lanes."""
        unseen, untimed, rng = sorted(self._unseen), sorted(self._untimed), self._population.rng
        sites = np.resize(rng.permutation(unseen or untimed or [0]), self._population.width)
        if unseen and untimed:
            sites[::4] = rng.choice(untimed, len(sites[::4]))
        return rng.permutation(sites)


class GroupSearch:
    """Group testing, for memories: one bit among thousands is seldom the one that is read.

    So each lane flips all that is `unseen` of a register. That proves nothing, but a lane that
    reaches a target is then played again for each bit alone.
    """

    def __init__(self, population: Population, unseen: Wanted) -> None:
        self._population, self._subject = population, population.simulator.subject
        self._unseen = {name: set(own) for name, own in unseen.items()}

    def epochs(self, lengths: Iterable[int]) -> Iterator[Findings]:
        population, place = self._population, self._subject.place
        width, rng = population.width, population.rng
        for length in lengths:
            if not (groups := list(registers(self._unseen).values())):
                return
            shares = np.sqrt([len(group) for group in groups])
            owners = rng.choice(len(groups), width, p=shares / shares.sum()).tolist()
            start = population.states
            twins = population.twins()
            for group, mask in lanes.shared_out(owners).items():
                twins.flip(dict.fromkeys(map(place.__getitem__, groups[group]), mask), mask)
            history, wrong = [], 0
            for _ in range(length):
                history.append(population.inputs(twins))
                wrong |= twins.step(history[-1])
                population.history.note(history[-1], 0, twins)
            population.states = lanes.unpacked(twins.good, width)

            cases: list[tuple[int, str]] = []
            for lane in rng.permutation(list(members(wrong))).tolist():
                if not cases or len(cases) + len(groups[owners[lane]]) <= _REPLAYED:
                    cases += ((lane, name) for name in groups[owners[lane]])
            found, fruitful = self._replayed(start, history, cases) if cases else ({}, [])
            yield found
            # What showed one word is likely to show the next.
            population.breed(np.resize(fruitful, min(width // 4, 64 * len(fruitful))))

    def _replayed(
        self, start: lanes.Matrix, steps: list[list[int]], cases: list[tuple[int, str]]
    ) -> tuple[Findings, list[int]]:
        """What the cases show, each a lane and a flip-flop; and the lanes that showed anything."""
        population, origins = self._population, [lane for lane, _ in cases]
        twins = Twins(population.simulator, lanes.packed(start.take(origins, axis=1)), len(cases))
        history, targets = population.history.again(twins.good, origins), self._subject.targets
        twins.flip(lanes.shared_out(self._subject.place[name] for _, name in cases), twins.ones)
        reached = [0] * len(targets)
        for cycle, packed in enumerate(steps):
            inputs = lanes.packed(lanes.unpacked(packed, population.width).take(origins, axis=1))
            twins.step(inputs)
            history.note(inputs, 0 if cycle else twins.ones, twins)
            reached = list(map(or_, reached, twins.hits))
        shown, fruitful = dict[tuple[str, Target], int](), set()
        for target, hit in zip(targets, reached, strict=True):
            for case in members(hit):
                lane, name = cases[case]
                if target in self._unseen[name]:
                    shown[name, target] = shown.get((name, target), 0) | 1 << case
                    fruitful.add(lane)
        for name, target in shown:
            self._unseen[name].remove(target)
        self._unseen = {name: own for name, own in self._unseen.items() if own}
        return history.findings(shown), sorted(fruitful)
