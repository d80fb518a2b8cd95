"""Starting the page, and leaving nothing behind when it stops."""

import errno
import logging
import secrets
import signal
import sys
import tempfile
import threading
import webbrowser
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import waitress

from analytic.errors import InputError
from experiments.app.guards import HOST, guarded
from experiments.app.views import MOST_BYTES, Pages
from experiments.app.workers import Worker


def serve(port: int = 0, opens_browser: bool = True) -> None:
    """Until Ctrl-C. Port 0 takes a free one."""
    if not 0 <= port < 65_536:
        raise InputError(f"--port must be from 0 to 65535, not {port}")
    logging.getLogger("waitress").setLevel(logging.ERROR)
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    for ending in endings:
        signal.signal(ending, lambda *_: sys.exit(0))
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        home = stack.enter_context(tempfile.TemporaryDirectory(prefix="wearout-", ignore_cleanup_errors=True))
        tempfile.tempdir = home  # where the server holds an upload as it arrives
        quick, slow = (stack.enter_context(closing(Worker(gives_way))) for gives_way in (False, True))
        for ending in (signal.SIGINT, *endings):  # a second Ctrl-C must not cut the clearing up short
            stack.callback(signal.signal, ending, signal.SIG_IGN)
        token, pages = secrets.token_urlsafe(24), Pages(Path(home), quick, slow)
        application = guarded(pages.application(), token, lambda: int(server.effective_port))
        try:
            server = waitress.create_server(
                application, host=HOST, port=port, threads=8, ident=None, max_request_body_size=2 * MOST_BYTES
            )
        except OSError as error:
            cause = "another program has it" if error.errno == errno.EADDRINUSE else error.strerror
            raise InputError(f"port {port} cannot be used ({cause}); --port 0 takes a free one") from None
        stack.callback(server.close)
        address = f"http://{HOST}:{server.effective_port}/{token}/"
        print(
            f"wearout is at {address}\nOnly this machine can open it. Ctrl-C ends it, and deletes its files.",
            flush=True,
        )
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run()
