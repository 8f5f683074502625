import errno
import os

import pytest

from bddsynth.errors import InputError
from bddsynth.formats.output import refuse_overwrite, write_atomically


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    target, link = tmp_path / "a.v", tmp_path / "link.v"
    write_atomically(target, b"old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "né")
    assert link.is_symlink()
    assert target.read_bytes() == "né".encode()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.v").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"a\.v: cannot write the file: no space left on device"):
        write_atomically(tmp_path / "a.v", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    end = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(tmp_path / "pipe", "through")
    assert os.read(end, 100) == b"through"
    os.close(end)


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        (["in.v"], "would overwrite the input"),
        (["soft.v"], "would overwrite the input"),
        (["hard.v"], "would overwrite the input"),
        (["a.v", "sub/../a.v"], "would overwrite another output"),
        (["absent/a.v"], "absent does not exist"),
        (["sub"], "is a folder"),
    ],
)
def test_outputs_that_cannot_work_are_refused_early(tmp_path, outputs, cause):
    source = tmp_path / "in.v"
    source.touch()
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.v").symlink_to(source)
    (tmp_path / "hard.v").hardlink_to(source)
    refuse_overwrite([tmp_path / "a.v", None, tmp_path / "b.v"], [source])
    with pytest.raises(InputError, match=cause):
        refuse_overwrite([tmp_path / name for name in outputs], [source])
