"""The one way that commands run: limits, progress, warnings, errors, output and exit status."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn

import click
from click.core import ParameterSource

from bddsynth.cli import console
from bddsynth.errors import InputError, InternalError, LimitError, ModelWarning
from bddsynth.formats.output import planning, refuse_overwrite, write_atomically
from bddsynth.formats.text import digests
from bddsynth.model.provenance import INVOCATION, Invocation, Provenance, plain
from bddsynth.report.data import dumps
from bddsynth.report.text import facts_in_words
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits

PASSED, FAILED, BAD_INPUT, OUT_OF_LIMITS, INTERNAL, INTERRUPTED = 0, 1, 2, 3, 4, 130
Facts = Mapping[str, Any]

_IDLE = ("json", "verbose", "jobs", "scheduler", "backend")
_DIGITS = 100_000  # counts of states are printed exactly, and can pass Python's usual limit


@dataclass(frozen=True)
class Outcome:
    """What a command has to show: `text` for people or `data` under --json, and `files` by path.
    If it `is_proved`, its status stands even though a limit ended the work."""

    text: str
    data: Mapping[str, object]
    status: int = PASSED
    files: Mapping[str, str | bytes] = field(default_factory=dict)
    is_proved: bool = False


class Note(UserWarning):
    """Something that the user should know, though nothing is wrong."""


def note(message: str) -> None:
    """Print `message` on standard error, from inside a job."""
    warnings.warn(message, Note, stacklevel=2)


class Findings(dict[str, Any]):
    """Facts for a report. Each is announced as it is found, so that it outlives a limit."""

    def add(self, **facts: object) -> None:
        self.update(facts)
        progress.proved(**facts)

    def take(self, result: object, *attributes: str) -> None:
        for attribute in attributes:
            self.add(**{attribute: getattr(result, attribute)})


def so_far(facts: Facts) -> Outcome:
    """The plainest account of a job that was cut off."""
    return Outcome(facts_in_words(facts), facts)


@dataclass(frozen=True)
class Session:
    """The flags that every command has."""

    json: bool = False
    timeout: float | None = None
    max_memory: float | None = None
    backend: str | None = None
    verbose: bool = False

    def run(
        self,
        job: Callable[[], Outcome],
        *,
        inputs: Iterable[str | None] = (),
        outputs: Sequence[str | None] = (),
        cut_off: Callable[[Facts], Outcome] = so_far,
        early: Callable[[Facts], str | None] | None = None,
    ) -> NoReturn:
        """Run the picklable `job` in one child process, show its outcome, and exit.

        The job prints nothing and writes no file: it returns them, so that a job that is killed
        leaves nothing half done. Clashing or unwritable `outputs` are refused first.

        If a limit or Ctrl-C ends the job, `cut_off` makes the outcome from all that it gave to
        `progress.proved`, and the JSON object gains `stopped`. `early` sees each batch of such
        facts as it comes; any text that it returns is printed at once, unless under --json.
        """
        limits, inputs = Limits(self.timeout, self.max_memory), list(inputs)
        refuse_overwrite(outputs, inputs)
        invocation = _invocation(inputs)
        sys.set_int_max_str_digits(_DIGITS)
        watcher = _Watcher(None if self.json else early)
        stopped = None
        shown = console.logging_shown() if self.verbose else watcher.shown()
        try:
            with shown, progress.listening(watcher):
                outcome = limits.run_apart(_work, job, self.backend, outputs, invocation)
        except LimitError as error:
            stopped, status = error.cause, OUT_OF_LIMITS
        except KeyboardInterrupt as error:
            stopped, status = "interrupted", _status_after(error)
        else:
            status = outcome.status
        if stopped:
            console.tell("stopped", f"{stopped} ({watcher.activity})")
            outcome = cut_off(watcher.facts)
            if outcome.is_proved and status == OUT_OF_LIMITS:
                status = outcome.status
        record = watcher.provenance or Provenance(
            command=invocation.command, options=invocation.flags, files=digests(invocation.inputs)
        )
        for path, content in outcome.files.items():
            write_atomically(path, content, record)
        if self.json:
            data = {**outcome.data, "provenance": record.as_data()}
            console.say(dumps(data | {"stopped": stopped} if stopped else data))
        elif outcome.text:
            console.say(outcome.text)
        raise click.exceptions.Exit(status)


def status_of(invoke: Callable[[], None]) -> int:
    """Call a command, and turn whatever happens into a message and an exit status."""
    with _reporting_warnings(), _ending_on_signals():
        try:
            invoke()
        except click.exceptions.Exit as end:
            return end.exit_code
        except click.exceptions.NoArgsIsHelpError as error:
            console.tell("", error.format_message())
            return BAD_INPUT
        except click.ClickException as error:
            context = getattr(error, "ctx", None)
            hint = f"\nSee '{context.command_path} --help'." if context else ""
            console.tell("error", error.format_message() + hint)
            return BAD_INPUT
        except InputError as error:
            console.tell("error", str(error))
            return BAD_INPUT
        except (LimitError, MemoryError) as error:
            console.tell("stopped", str(error) or "memory ran out")
            return OUT_OF_LIMITS
        except KeyboardInterrupt as error:
            console.tell("stopped", "interrupted")
            return _status_after(error)
        except BrokenPipeError:  # click's own printing, of --help
            console.say("")
        except Exception as error:
            if os.environ.get("BDDSYNTH_DEBUG"):
                raise
            what = error if isinstance(error, InternalError) else repr(error)
            console.tell("internal error", f"{what}\nThis is a bug; BDDSYNTH_DEBUG=1 shows where.")
            return INTERNAL
    return PASSED


class _Watcher(console.Progress):
    def __init__(self, early: Callable[[Facts], str | None] | None) -> None:
        super().__init__()
        self.facts: dict[str, object] = {}
        self.provenance: Provenance | None = None
        self._early = early

    def proved(self, facts: Facts) -> None:
        if "provenance" in facts:
            self.provenance = facts["provenance"]
            return
        self.facts |= facts
        if self._early and (text := self._early(facts)):
            console.say(text)


def _invocation(inputs: Iterable[str | None]) -> Invocation:
    """The flags that were given, but for those that change no result."""
    context, flags = click.get_current_context(), {}
    for flag in context.command.params:
        value = context.params[name := flag.name or ""]
        is_given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        is_output = getattr(flag, "metavar", None) == "OUT"
        if is_given and name not in _IDLE and not is_output:
            flags[max(flag.opts, key=len).lstrip("-").replace("-", "_")] = plain(value)
    return Invocation(context.info_name or "", flags, tuple(filter(None, inputs)))


def _work(
    job: Callable[[], Outcome],
    backend: str | None,
    outputs: Sequence[str | None],
    invocation: Invocation,
) -> Outcome:
    INVOCATION.set(invocation)
    if backend:
        os.environ["BDDSYNTH_BACKEND"] = backend
    sys.set_int_max_str_digits(_DIGITS)
    # Most of the time that dd takes to import goes on networkx, which it can do without.
    sys.modules.setdefault("networkx", None)  # type: ignore[arg-type]
    with planning(outputs):
        return job()


@contextmanager
def _reporting_warnings() -> Iterator[None]:
    """Ours are shown once each, in a line. Those of libraries mean nothing to users."""
    seen: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any) -> None:
        if issubclass(category, ModelWarning | Note) and str(message) not in seen:
            seen.add(str(message))
            console.tell("note" if category is Note else "warning", str(message))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


class _Signalled(KeyboardInterrupt):
    """The argument is the signal's number."""


def _status_after(error: KeyboardInterrupt) -> int:
    return 128 + int(error.args[0]) if isinstance(error, _Signalled) else INTERRUPTED


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """A polite kill is like Ctrl-C. Further signals must not break off the cleaning up."""

    def end(number: int, _: object) -> None:
        for other in before:
            signal.signal(other, signal.SIG_IGN)
        raise _Signalled(number)

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    before = {number: signal.getsignal(number) for number in numbers}
    for number, handler in before.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, end)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
