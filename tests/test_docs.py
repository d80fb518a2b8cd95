"""The manual's examples run, and print what the manual shows."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from experiments import load_scenario, solve
from experiments.cli.commands import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`([\w.]+)`[^`\n]*:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMANDS = typer.main.get_command(app).commands


def try_commands(wearout, session):
    for command, shown in re.findall(r"^\$ wearout (.*)\n((?:[^$].*\n|\n)*)", session, re.MULTILINE):
        name, *arguments = shlex.split(command, comments=True)
        if "#" in command:
            COMMANDS[name].make_context(name, arguments)
            continue
        result = wearout(name, *arguments)
        assert result.exit_code == 0, result.stderr
        for stretch in shown.split("…\n"):
            assert stretch in result.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, wearout, monkeypatch):
    for budget in ("_SECONDS", "_SECONDS_A_TRIAL"):  # no page shows a figure of a simulated search
        monkeypatch.setattr(f"experiments.advice.pricing.{budget}", 0.01)
    text, script = page.read_text("utf-8"), ""
    for name, language, body in BLOCK.findall(text):
        if language == "console":
            try_commands(wearout, body)
        elif language == "python":
            script += body
        elif name:
            Path(name).write_text(body, "utf-8")
        elif language == "toml":
            Path("shown.toml").write_text(body, "utf-8")
            assert solve(load_scenario("shown.toml")).main.kkt.satisfied
    if script:  # in a process of its own, since examples register distributions and policies
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    for link in re.findall(r'(?:\]\(|src=")(?!https:)([^)#"]+)', text):
        assert (page.parent / link).exists(), link


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    flags = {flag for command in COMMANDS.values() for each in command.params for flag in each.opts if flag[0] == "-"}
    assert len(flags) > 30
    assert [flag for flag in flags if f"`{flag}" not in manual] == []
