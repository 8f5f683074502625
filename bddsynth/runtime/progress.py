"""How a long computation tells whoever watches it what it is doing and what it has proved."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Listener(Protocol):
    def doing(self, activity: str) -> None: ...

    def proved(self, facts: Mapping[str, object]) -> None: ...


_log = logging.getLogger(__name__)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_aside = ContextVar("aside", default=False)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def aside() -> Iterator[None]:
    """Work on a sub-problem, whose facts are not facts about the user's problem."""
    token = _aside.set(True)
    try:
        yield
    finally:
        _aside.reset(token)


def doing(activity: str) -> None:
    _log.info("%s", activity)
    relay(activity)


def relay(activity: str) -> None:
    """Pass on an activity that has been logged already."""
    if listener := _listener.get():
        listener.doing(activity)


def proved(**facts: object) -> None:
    """Record picklable facts that should outlive a time-out, such as `radius_at_least=3`."""
    if (listener := _listener.get()) and not _aside.get():
        listener.proved(facts)
