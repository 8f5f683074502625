"""Many independent jobs at once, on any `concurrent.futures.Executor`."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from bddsynth.errors import Error, InputError, InternalError, missing_extra
from bddsynth.runtime import machine, progress
from bddsynth.runtime.limits import Limits

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
_Warnings = list[tuple[str, type[Warning]]]
_UNLIMITED = Limits()
_SETTINGS = ("BDDSYNTH_BACKEND",)
_caught: ContextVar[_Warnings] = ContextVar("caught")  # by the job that this thread runs


def run_all(
    jobs: Sequence[Callable[[], T]],
    executor: "Executor | None" = None,
    *,
    limits: Limits = _UNLIMITED,
    done: Callable[[int, T | Error], None] = lambda index, outcome: None,
) -> list[T | Error]:
    """The result of each job, or the error that ended it, in the order of `jobs`.

    Jobs are picklable calls, such as `partial(function, argument)`. With no `executor` they run
    here, one by one. `limits` bound each job by itself. `done` hears of each as it ends: what a
    job proves is not passed on, so that is the place for `progress.proved`.
    """
    outcomes: dict[int, T | Error] = {}
    ended = _in_turn(jobs, limits) if executor is None else _at_once(jobs, executor, limits)
    for index, outcome in ended:
        outcomes[index] = outcome
        done(index, outcome)
    return [outcomes[index] for index in range(len(jobs))]


@contextmanager
def executor_for(processes: int = 1, scheduler: str | None = None) -> Iterator["Executor | None"]:
    """A Dask cluster's executor, or a pool of local processes; None for one process."""
    if scheduler is not None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("a scheduler", "dask", "dask[distributed]") from None
        progress.doing(f"connecting to {scheduler}")
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at '{scheduler}': {error}") from None
        with client:
            yield client.get_executor(pure=False)
    elif processes > 1:
        from concurrent.futures import ProcessPoolExecutor

        # Jobs never wait, so more processes than cores would only cost memory.
        with ProcessPoolExecutor(min(processes, max(machine.cores(), 2))) as pool:
            yield pool
    else:
        yield None


def carried(job: Callable[[], T]) -> Callable[[], T]:
    """The job with our settings from the environment, such as the BDD library, for a process on
    another machine."""
    return partial(_set_up, {name: os.environ.get(name, "") for name in _SETTINGS}, job)


def _set_up(settings: dict[str, str], job: Callable[[], T]) -> T:
    os.environ.update(settings)
    return job()


def capacity(executor: "Executor | None") -> int | None:
    """How many jobs it runs at once, if that can be told. No executor has a public way to say."""
    if client := getattr(executor, "_client", None):
        return sum(client.nthreads().values()) or None
    return getattr(executor, "_max_workers", None)


def _in_turn(jobs: Sequence[Callable[[], T]], limits: Limits) -> Iterator[tuple[int, T | Error]]:
    for index, job in enumerate(jobs):
        yield index, _outcome(limits.run, job)


def _at_once(
    jobs: Sequence[Callable[[], T]], executor: "Executor", limits: Limits
) -> Iterator[tuple[int, T | Error]]:
    from concurrent.futures import BrokenExecutor, as_completed

    futures, lost = {}, []
    raised: dict[int, _Warnings] = {}
    try:
        for index, job in enumerate(jobs):
            try:
                futures[executor.submit(_work, carried(job), limits, os.getpid())] = index
            except BrokenExecutor:
                lost.append(index)
        progress.doing(f"0 of {len(jobs)} jobs done")
        for future in as_completed(futures):
            index = futures[future]
            try:
                outcome, raised[index] = future.result()
            except BrokenExecutor:
                lost.append(index)
                continue
            except Exception as error:
                yield index, _internal(error)
            else:
                yield index, outcome
            progress.doing(f"{len(raised)} of {len(jobs)} jobs done")
    finally:
        for future in futures:
            future.cancel()
    for index in sorted(raised):
        for text, category in raised[index]:
            warnings.warn(text, category, stacklevel=1)
    # One crashed worker breaks a whole pool, which cannot say whose job did it.
    for index in sorted(lost):
        yield index, _outcome(limits.run_apart, jobs[index])


def _work(job: Callable[[], T], limits: Limits, caller: int) -> tuple[T | Error, _Warnings]:
    """Warnings from a thread of the caller's reach it by themselves; others are carried back."""
    caught: _Warnings = []
    if os.getpid() != caller:
        # A worker may run a job in each of its threads, and `catch_warnings` serves only one.
        _caught.set(caught)
        warnings.simplefilter("always")
        warnings.showwarning = _catch
    with progress.listening(None):
        return _outcome(limits.run, job), caught


def _catch(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    if (caught := _caught.get(None)) is None:
        print(f"{category.__name__}: {message}", file=sys.stderr)
    else:
        caught.append((str(message), category))


def _outcome(run: Callable[[Callable[[], T]], T], job: Callable[[], T]) -> T | Error:
    try:
        with progress.aside():
            return run(job)
    except Error as error:
        return error.with_traceback(None)
    except Exception as error:
        return _internal(error)


def _internal(error: Exception) -> InternalError:
    return InternalError(f"a job failed: {type(error).__name__}: {error}")
