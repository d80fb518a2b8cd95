"""The `wearout` command. Nothing numerical is imported until a command runs, so that help is quick."""

import atexit
import gc

from experiments.cli.commands import app
from experiments.cli.console import stop_printing, use_plain_signs


def main() -> None:
    # The libraries hold very many objects, which Python would sweep often while importing, and again at exit.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    use_plain_signs()  # help is printed before any command runs
    try:
        app(prog_name="wearout", windows_expand_args=False)  # a * is a value, not a pattern of files
    except OSError as error:  # the help or the version could not be printed
        stop_printing(error)
