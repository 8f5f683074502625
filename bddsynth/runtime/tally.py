"""What each stage of a task cost, for its result to report. Nothing is decided by these figures."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Cost(NamedTuple):
    seconds: float = 0
    nodes: int = 0  # the most that one manager of BDDs has held
    iterations: int = 0  # of fixed points

    def plus(self, other: "Cost") -> "Cost":
        nodes = max(self.nodes, other.nodes)
        return Cost(self.seconds + other.seconds, nodes, self.iterations + other.iterations)


class _Holder(Protocol):
    @property
    def peak_nodes(self) -> int: ...


@dataclass
class _Stage:
    holders: dict[int, _Holder] = field(default_factory=dict)
    own: Cost = field(default_factory=Cost)  # but for the nodes of its `holders`
    iterations: int = 0


_MOST_HELD = 4  # so that a stage with many games does not keep them all alive
_costs: ContextVar[dict[str, Cost] | None] = ContextVar("costs", default=None)
_stage: ContextVar[_Stage | None] = ContextVar("stage", default=None)


@contextmanager
def collected() -> Iterator[dict[str, Cost]]:
    """The cost of each stage in the block, by its name."""
    token = _costs.set(costs := dict[str, Cost]())
    try:
        yield costs
    finally:
        _costs.reset(token)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """A stage within another counts for itself alone."""
    costs, outer, began = _costs.get(), _stage.get(), time.perf_counter()
    if costs is None:
        yield
        return
    token = _stage.set(current := _Stage())
    try:
        yield
    finally:
        _stage.reset(token)
        _release(current)
        seconds = time.perf_counter() - began
        cost = current.own.plus(Cost(seconds, 0, current.iterations))
        costs[name] = costs.get(name, Cost()).plus(cost)
        if outer:
            outer.own = outer.own.plus(Cost(-seconds))


def iteration(holder: _Holder | None = None) -> None:
    """One round of a fixed point, on the BDDs of `holder`."""
    if current := _stage.get():
        current.iterations += 1
        if holder is not None and id(holder) not in current.holders:
            if len(current.holders) >= _MOST_HELD:
                _release(current)
            current.holders[id(holder)] = holder


def add(cost: Cost) -> None:
    """The nodes and iterations of work that another process did for the present stage."""
    if current := _stage.get():
        current.own = current.own.plus(cost._replace(seconds=0))


def _release(current: _Stage) -> None:
    nodes = max((holder.peak_nodes for holder in current.holders.values()), default=0)
    current.own = current.own.plus(Cost(nodes=nodes))
    current.holders.clear()
