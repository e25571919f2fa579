"""Addresses for programs that a test is about to start."""

import atexit
import socket
from contextlib import ExitStack, suppress

# Below the ports that systems hand out by themselves, which any connection may take at any moment.
PORTS = range(21000, 32000, 2)


def free_address():
    """A loopback address that stays free, as does the next port, where commands go by default.

    The UDP port of the same number is held until this process ends, so other test runs pass it by.
    """
    for port in PORTS:
        with suppress(OSError), ExitStack() as stack:
            claim = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            claim.bind(("127.0.0.1", port))
            for wanted in port, port + 1:
                socket.create_server(("127.0.0.1", wanted)).close()
            atexit.register(stack.pop_all().close)
            return f"tcp://127.0.0.1:{port}"
    raise AssertionError(f"No two free ports in {PORTS}")
