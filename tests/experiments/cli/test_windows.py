"""What is special to Windows, against mocks of it and the rules by which its programs take their arguments."""

import io
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import InputError, cli, load_scenario, read, solve
from experiments.cli import console
from experiments.report import formatting
from experiments.running import pools


def as_windows_splits(line):
    """Microsoft's rules for the arguments of a C program. cmd.exe acts on any of its own signs outside quotes."""
    words, word, is_quoted = [], None, False
    for token in re.findall(r'\\*""?|.', line):
        slashes, quotes = len(token.rstrip('"')), token.count('"')
        if token == " " and not is_quoted:
            words, word = [*words, word], None
        elif not quotes:
            assert is_quoted or token not in "&|<>^,;'()"
            word = (word or "") + token
        else:
            assert slashes % 2 == 0
            word = (word or "") + "\\" * (slashes // 2) + ('"' if quotes == 2 and is_quoted else "")
            is_quoted ^= quotes == 1
    return [*words, word]


@given(st.lists(st.text("ab é*&|<'\\~=,", max_size=8) | st.sampled_from(['22" rim & tire', 'a\\"b']), min_size=1))
def test_suggested_options_arrive_as_they_were_meant(words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formatting, "sys", SimpleNamespace(platform="win32"))
        assert as_windows_splits(formatting.typed(*words)) == words


def test_a_question_offers_no_single_quotes(monkeypatch, tmp_path):
    monkeypatch.setattr(formatting, "sys", SimpleNamespace(platform="win32"))
    (path := tmp_path / "r.csv").write_text("age,status\n5,failed\n7,worn out?\n9,failed\n4,running\n")
    offered = [line.strip() for line in str(read(path)).splitlines() if line.strip().startswith("--")]
    assert offered and all('"worn out' in line and "'" not in line for line in offered)


def test_a_star_is_not_expanded(monkeypatch):
    asked = {}
    monkeypatch.setattr(cli, "app", lambda **options: asked.update(options))
    monkeypatch.setattr(cli, "gc", SimpleNamespace(set_threshold=int, freeze=int))
    cli.main()
    assert asked["windows_expand_args"] is False


@pytest.mark.parametrize("is_classic", [True, False])
def test_the_classic_console_gets_no_escape_codes(monkeypatch, tmp_path, is_classic):
    screen = io.TextIOWrapper(io.BytesIO(), "cp437")
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: is_classic)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert ("\x1b" in console._rendered(read([5, 7, 9]), False)) != is_classic


@pytest.mark.parametrize("path", ["C:\\Users\\fleet\\log.csv", "data\\tires.csv"])
def test_a_path_with_backslashes_is_explained(tmp_path, path):
    (scenario := tmp_path / "s.toml").write_text(f'objectives.cost.replacement = 1\n[history]\nfile = "{path}"\n')
    with pytest.raises(InputError, match="backslash"):
        solve(load_scenario(scenario))


def test_a_worker_waits_on_its_parents_handle(monkeypatch):
    calls = []
    windows = SimpleNamespace(SYNCHRONIZE=1, INFINITE=-1, OpenProcess=lambda _, __, pid: f"handle of {pid}")
    windows.WaitForSingleObject = lambda handle, _: calls.append(handle)
    monkeypatch.setitem(sys.modules, "_winapi", windows)
    monkeypatch.setattr(pools, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(pools, "os", SimpleNamespace(getppid=lambda: 77, _exit=calls.append))
    pools._follow(77)
    assert calls == ["handle of 77", 1]


@pytest.mark.parametrize("refused", ["open", "replace", "unlink"])
def test_a_file_that_excel_holds_leaves_the_earlier_results_whole(wearout, monkeypatch, refused):
    def contents():
        return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file() and path.name[0] != "."}

    Path("a.csv").write_text("vehicle,fitted,removed\nA,0,5\nA,5,12\nB,0,7\n")
    Path("b.csv").write_text("age\n3\n4\n9\n")
    wearout("read", "a.csv", "--out", "out")
    before, usual = contents(), getattr(Path, refused)
    name = "timeline.csv" if refused == "unlink" else "lives.csv"

    def locked(path, *arguments, **options):
        target = Path(arguments[0]) if refused == "replace" else path
        if target.name == name and (refused != "open" or "+" in str(arguments)):
            raise PermissionError(13, "used by another process", str(target))
        return usual(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, refused, locked)
        result = wearout("read", "b.csv", "--out", "out")
    assert result.exit_code and name in result.stderr and "close it" in result.stderr and contents() == before
    assert wearout("read", "b.csv", "--out", "out").exit_code == 0 and contents() != before
