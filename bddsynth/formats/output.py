"""Writing files so that nothing is lost: never half a file, and never over an input."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, as_path, reason
from bddsynth.model.provenance import Provenance

_planned = ContextVar[tuple[FilePath | None, ...]]("planned", default=())


def write_atomically(
    path: FilePath, content: str | bytes, record: Provenance | None = None
) -> None:
    """Leave at `path` either all of `content`, with any `record`, or what was there before."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if record:
        from bddsynth.formats.stamps import stamped

        data = stamped(path, data, record)
    refuse_overwrite([path], [])
    try:
        if _is_stream(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write the file: {reason(error)}", path) from None


def refuse_overwrite(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Fail now for outputs that would clash or cannot be written. None stands for no file."""
    taken = {_identity(path): f"the input {path}" for path in inputs if path is not None}
    for path in outputs:
        if path is None or _is_stream(as_path(path)):
            continue
        identity = _identity(path)
        if identity in taken:
            raise InputError(f"this output would overwrite {taken[identity]}", path)
        taken[identity] = "another output"
        target = os.path.realpath(path)
        folder = os.path.dirname(target)
        if os.path.isdir(target):
            raise InputError("this is a folder, not a file", path)
        if not os.path.isdir(folder):
            raise InputError(f"the folder {folder} does not exist", path)
        if not all(os.access(p, os.W_OK) for p in (folder, target) if os.path.exists(p)):
            raise InputError("cannot write the file: permission denied", path)


@contextmanager
def planning(outputs: Iterable[FilePath | None]) -> Iterator[None]:
    """These will be written after this block, which may yet come upon further inputs."""
    token = _planned.set(tuple(outputs))
    try:
        yield
    finally:
        _planned.reset(token)


def found_input(path: FilePath) -> None:
    """Fail if a file that another one names, as an include does, is a planned output."""
    refuse_overwrite(_planned.get(), [path])


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".bddsynth-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: FilePath) -> bool:
    """A pipe or a device, such as /dev/stdout, is written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _identity(path: FilePath) -> tuple[int, int] | str:
    """What two names of one file share, whether or not it exists yet."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    except ValueError as error:
        raise InputError(f"not a file name: {error}", path) from None
    return status.st_dev, status.st_ino
