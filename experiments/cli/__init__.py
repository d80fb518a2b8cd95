"""The `wearout` command. Nothing numerical is imported until a command runs, so that help is quick."""

import atexit
import gc

from experiments.cli.commands import app


def main() -> None:
    # The libraries hold very many objects, which Python would sweep often while importing, and again at exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="wearout")
