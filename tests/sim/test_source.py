"""Compiled code is keyed on all the source, and Ctrl-C gets through its compiler."""

import signal
import time
from contextlib import suppress

import pytest

from sim.compiled.compiler import Cached, _interruptible
from sim.source import digest


def test_any_change_of_the_source_but_its_line_ends_changes_the_digest(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "made_up" / "inner").mkdir(parents=True)
    (tmp_path / "made_up" / "__init__.py").touch()
    found = []
    for text in (b"DAYS = 365\n", b"DAYS = 365\r\n", b"DAYS = 366\n"):
        (tmp_path / "made_up" / "inner" / "constants.py").write_bytes(text)
        found.append(digest.__wrapped__(("made_up",)))
    assert found[0] == found[1] != found[2]


def test_the_cache_of_other_source_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (path := tmp_path / "year.py").write_text("def year():\n    return DAYS\n")
    for days in (365, 366):  # a constant of another file, which Numba freezes
        monkeypatch.setattr("sim.compiled.compiler.digest", lambda _, days=days: str(days))
        exec(compile(path.read_text(), path, "exec"), names := {"DAYS": days, "__name__": "sim.source"})
        assert Cached(names["year"])() == days


def test_a_ctrl_c_that_is_swallowed_comes_again():
    usual, reached = signal.signal(signal.SIGINT, signal.default_int_handler), False
    try:
        with pytest.raises(KeyboardInterrupt), _interruptible():
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            for _ in range(500):
                time.sleep(0.01)
            reached = True
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not reached
