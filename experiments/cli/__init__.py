"""The `wearout` command. Nothing numerical is imported until a command runs, so that help is quick."""

from experiments.cli.commands import app


def main() -> None:
    app(prog_name="wearout")
