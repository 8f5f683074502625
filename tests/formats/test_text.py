import gzip

import pytest

from bddsynth.errors import InputError
from bddsynth.formats.text import read_text

TEXT = "# café\nINPUT(a)\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_any_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "un café.bench"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    "text", ["a,bΩINPUT(a)// a,b\n─", "////////\n// ви\n", "INPUT(é)\n", "$NOT_SET/a."]
)
def test_utf_8_is_never_taken_for_another_encoding(tmp_path, text):
    (tmp_path / "a").write_bytes(f"{text}\x1a".encode())
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (b"", 1, "the file is empty"),
        (b"\xef\xbb\xbf \r\n", 1, "the file is empty"),
        (b"\n\n<!DOCTYPE html>\n<html>", 3, "web page"),
        ("<html>".encode("utf-16"), 1, "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", 1, "Git LFS pointer"),
        (b"text\nand then\x00\x01", 2, "binary data"),
        (gzip.compress(b"aag", mtime=0), 1, "compressed"),
        ("one\ntwo".encode("utf-16")[:-1], 1, "binary data"),
    ],
)
def test_what_is_not_a_design_is_refused(tmp_path, content, line, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause) as caught:
        read_text(tmp_path / "a")
    assert (caught.value.file, caught.value.line) == (tmp_path / "a", line)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such file"), (".", "folder"), ("a" * 300, "cannot read")]
)
def test_what_is_not_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)
