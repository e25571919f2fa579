"""Starts the dashboard in a process of its own, where no browser can delay the service."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from ..errors import InputError
from .site import Options

_PATIENCE = 5.0


class Dashboard(NamedTuple):
    """`url` holds the token. `pid` is the server's process."""

    url: str
    pid: int


@contextmanager
def launch(
    publish: str,
    control: str | None = None,
    address: str | None = None,
    keys: str | Path | None = None,
    insecure: bool = False,
    origins: Sequence[str] = (),
) -> Iterator[Dashboard]:
    """Serve the page of the service at `publish` until the block ends or this process dies.

    `address` is "host:port"; None means 127.0.0.1:8556, or a free port if that is taken. One beyond
    loopback needs `keys` or `insecure`. `origins` are other web pages that may use the bridge.
    """
    options = Options(publish, control, address, str(keys) if keys else None, insecure, (*origins,))
    # -P keeps the user's own scripts in the working folder from shadowing what the server imports.
    command = [sys.executable, "-P", "-m", f"{__package__}.child"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin and child.stdout
        try:
            child.stdin.write(msgspec.json.encode(options) + b"\n")
            child.stdin.flush()
            line = child.stdout.readline()
            if not line:
                raise RuntimeError("The dashboard's process failed at its start.")
            answer = msgspec.json.decode(line)
            if "error" in answer:
                raise InputError(answer["error"])
            yield Dashboard(answer["url"], child.pid)
        finally:
            child.stdin.close()
            try:
                child.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                child.kill()
