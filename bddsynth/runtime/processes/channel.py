"""Messages over a pipe that several threads and processes may write to at once."""

import os
import pickle
import select
import struct
import threading
from collections.abc import Iterator
from typing import BinaryIO

_HEADER = struct.Struct("<QH?")  # sender, length, whether this packet ends a message
# A write of up to this size is never mixed with another.
_PAYLOAD = getattr(select, "PIPE_BUF", 512) - _HEADER.size


def send(pipe: int, *message: object) -> None:
    data, sender = pickle.dumps(message), threading.get_native_id()
    for start in range(0, len(data), _PAYLOAD):
        part = data[start : start + _PAYLOAD]
        os.write(pipe, _HEADER.pack(sender, len(part), start + _PAYLOAD >= len(data)) + part)


def receive(pipe: BinaryIO) -> Iterator[bytes]:
    """Each whole message, still pickled, until the last writer has gone."""
    parts: dict[int, list[bytes]] = {}
    while len(header := pipe.read(_HEADER.size)) == _HEADER.size:
        sender, length, is_last = _HEADER.unpack(header)
        parts.setdefault(sender, []).append(pipe.read(length))
        if is_last:
            yield b"".join(parts.pop(sender))
