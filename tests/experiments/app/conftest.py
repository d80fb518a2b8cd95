"""The real `wearout app`, on loopback."""

import http.client
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest


@dataclass
class App:
    process: subprocess.Popen
    address: str
    home: Path

    @property
    def root(self):
        return urlsplit(self.address).path

    def ask(self, path, form=None, files=(), **headers):
        """The status, the text and the path at which any redirects end."""
        body = urlencode(form or {}).encode()
        headers = {"Content-Type": "application/x-www-form-urlencoded"} | headers
        if files:
            parts = [(f'name="{name}"', text.encode()) for name, text in (form or {}).items()]
            parts += [(f'name="files"; filename="{name}"', content) for name, content in files]
            lines = (f"--cut\r\nContent-Disposition: form-data; {name}\r\n\r\n".encode() + own for name, own in parts)
            body = b"\r\n".join([*lines, b"--cut--\r\n"])
            headers["Content-Type"] = "multipart/form-data; boundary=cut"
        connection = http.client.HTTPConnection(urlsplit(self.address).netloc, timeout=120)
        connection.request("POST" if form or files else "GET", path, body or None, headers)
        with connection.getresponse() as response:
            text = response.read().decode(errors="replace")
        connection.close()
        return self.ask(response.getheader("Location")) if response.status == 303 else (response.status, text, path)

    def done(self, path, *arguments, until=None, **more):
        """The same, once no work is pending or the page shows `until`."""
        deadline, found = time.monotonic() + 120, self.ask(path, *arguments, **more)
        while "data-pending" in found[1] and not (until and until in found[1]):
            assert time.monotonic() < deadline
            time.sleep(0.2)
            found = self.ask(found[2])
        return found

    def workers(self):
        listed = subprocess.run(["ps", "-Aww", "-o", "ppid=,pid=,args="], capture_output=True, text=True).stdout
        return [int(pid) for pid in re.findall(rf"^\s*{self.process.pid}\s+(\d+) .*spawn_main", listed, re.MULTILINE)]


def started(home):
    process = subprocess.Popen(
        [sys.executable, "-m", "experiments", "app", "--port", "0", "--no-browser"],
        env=os.environ | {"TMPDIR": str(home)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield App(process, re.search(r"http://127\.0\.0\.1:\d+/[\w-]{30,}/", process.stdout.readline())[0], home)
    finally:
        process.terminate()
        assert "Traceback" not in process.communicate(timeout=30)[1]


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    yield from started(tmp_path_factory.mktemp("app"))


@pytest.fixture
def own_app(tmp_path):
    yield from started(tmp_path)
