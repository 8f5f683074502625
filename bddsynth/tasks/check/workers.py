"""Jobs that tell what they find as they go, in child processes or on an executor."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from contextvars import Context
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, cast

from bddsynth.errors import MemoryLimitError
from bddsynth.model.upsets.findings import Findings
from bddsynth.runtime import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
_TICK = 0.004  # seconds


@dataclass(frozen=True)
class News:
    """`findings` and `facts` are for the user. `lemmas` are for later jobs."""

    findings: Findings = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    lemmas: Mapping[Any, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.findings or self.facts or self.lemmas)


class Job(NamedTuple):
    """`work` is picklable. It is ended after so many `seconds`, and keeps what it has told."""

    work: Callable[[], Iterable[News]]
    seconds: float = math.inf


class Worker(Protocol):
    is_over: bool

    def news(self) -> list[News]:
        """All since the last call."""

    def memory(self) -> int: ...

    def close(self) -> None: ...


class Local:
    """A job in a child process. It `finished` unless it ran out of time or memory."""

    def __init__(self, job: Job) -> None:
        from bddsynth.runtime.processes.child import Child

        self.is_over = self.finished = False
        self.activity = "starting"
        self._inbox: list[News] = []
        self._end = time.monotonic() + job.seconds
        # In a context of its own the child reports to this object, whoever else is listening.
        self._context, self._cleanup = Context(), ExitStack()
        self._child = self._context.run(self._cleanup.enter_context, Child(partial(_tell, job)))

    def doing(self, activity: str) -> None:
        self.activity = activity

    def proved(self, facts: Mapping[str, object]) -> None:
        self._inbox += _news_in(facts)

    def news(self) -> list[News]:
        if not self.is_over:
            self._context.run(self._listen)
        news, self._inbox = self._inbox, []
        return news

    def memory(self) -> int:
        return 0 if self.is_over else self._child.memory()

    def give_way(self) -> None:
        """From now on, run only on a core that no other job wants."""
        import psutil

        with suppress(psutil.Error):
            psutil.Process(self._child.pid).nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 10))

    def close(self) -> None:
        self.is_over = True
        self._cleanup.close()

    def _listen(self) -> None:
        with progress.listening(self):
            has_ended = self._child.wait(_TICK)
        if has_ended or time.monotonic() > self._end:
            self.close()
        if has_ended:
            with suppress(MemoryLimitError, MemoryError):
                self._child.result()
                self.finished = True


class Remote:
    """A job on an executor. Its news comes when it ends."""

    def __init__(self, job: Job, executor: "Executor", max_memory: float | None) -> None:
        self.is_over = False
        self._future = executor.submit(_collect, job, max_memory)

    def news(self) -> list[News]:
        if self.is_over or not self._future.done():
            return []
        self.is_over = True
        return self._future.result()

    def memory(self) -> int:
        return 0

    def close(self) -> None:
        self.is_over = True
        self._future.cancel()


def within(seconds: float, items: Iterable[T]) -> Iterator[T]:
    """As many as this much processor time gives."""
    end = time.process_time() + seconds
    for item in items:
        yield item
        if time.process_time() > end:
            return


def _tell(job: Job) -> None:
    for count, news in enumerate(filter(None, job.work())):
        progress.proved(**{f"news {count}": news})


def _collect(job: Job, max_memory: float | None) -> list[News]:
    worker, news = Local(job), []
    with closing(worker):
        while not worker.is_over:
            news += worker.news()
            if max_memory and worker.memory() > max_memory * 2**20:
                break
    return news


def _news_in(facts: Mapping[str, object]) -> list[News]:
    """An engine's own bounds, such as `radius_at_least`, come as plain facts."""
    plain = {key: value for key, value in facts.items() if not isinstance(value, News)}
    told = [cast(News, value) for key, value in facts.items() if key not in plain]
    return [*told, News(facts=plain)] if plain else told
