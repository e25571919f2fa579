"""Takes requests to the service's control socket, off the event loop."""

import asyncio
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..client import Client
from .site import Options

TIMEOUT = 4.0
_THREADS = 8


class Relay:
    """A request goes out at once or not at all: an order that waited here could come too late."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._idle: list[Client] = []
        self._turns = asyncio.Semaphore(_THREADS)
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="relay")

    async def ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Return the reply. Raises Refused, or TimeoutError if the service is away or busy."""
        try:
            await asyncio.wait_for(self._turns.acquire(), 1.0)
        except TimeoutError:
            raise TimeoutError("The service is slow to answer. Try again in a moment.") from None
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._threads, self._ask, request)
        finally:
            self._turns.release()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        for client in self._idle:
            client.close()

    def _ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        options = self._options
        try:
            client = self._idle.pop()
        except IndexError:
            client = Client(
                options.publish, control=options.control, keys=options.keys, timeout=TIMEOUT
            )
        try:
            return client.request(request)
        finally:
            self._idle.append(client)
