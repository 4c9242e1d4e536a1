"""Finding out whether a folder can be written."""

import errno
import os

import pytest

from netdesign import InputError
from netdesign.models.output import can_write, check_writable


def test_the_probe_leaves_nothing_behind(tmp_path):
    assert can_write(tmp_path)
    assert can_write(tmp_path / "not" / "yet")
    assert not list(tmp_path.iterdir())


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    assert not can_write(tmp_path / "file")
    assert not can_write(tmp_path / "file" / "below")


def test_a_folder_that_windows_protects_is_tried_once(tmp_path, monkeypatch):
    """There `os.access` calls every folder writable, and only opening a file is refused."""
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        assert len(tries) <= 2, "the probe keeps trying"
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as windows:
        windows.setattr(os, "open", refuse)
        windows.setattr("tempfile._os", type("Windows", (), vars(os) | {"name": "nt"}))
        assert not can_write(tmp_path)
        with pytest.raises(InputError, match=r"cannot write into .*: Access is denied"):
            check_writable(tmp_path)
    assert len(tries) == 2
