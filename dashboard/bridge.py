"""Passes published messages to WebSocket clients, as they are and without decoding them."""

import asyncio
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated

import msgspec
import zmq
import zmq.asyncio
from aiohttp import WSCloseCode, WSMsgType, web

from ..transport import Keys, connect
from .history import History

MAX_CLIENTS = 256
MAX_TOPICS = 256
QUEUE_LIMIT = 2048  # messages waiting for one client; beyond it the oldest are dropped
_BURST = 256  # messages passed on before the clients get a turn to send


class _Choice(msgspec.Struct, forbid_unknown_fields=True):
    topics: Annotated[list[str], msgspec.Meta(max_length=MAX_TOPICS)]


class Listener:
    """One client's topics, and the messages that wait for it."""

    def __init__(self) -> None:
        self.topics: tuple[bytes, ...] = ()
        self.queue: deque[bytes] = deque(maxlen=QUEUE_LIMIT)
        self.waiting = asyncio.Event()


class Bridge:
    """Subscribes to what the history and the clients ask for; the service sends nothing else."""

    def __init__(self, publish: str, keys: Keys, history: History) -> None:
        self.listeners: dict[web.WebSocketResponse, Listener] = {}
        self.dropped = 0
        self._history = history
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = self._context.socket(zmq.SUB)
        # Heartbeats notice a service whose computer has left the network without a word.
        self._socket.heartbeat_ivl, self._socket.heartbeat_timeout = 5000, 20_000
        for topic in History.TOPICS:
            self._socket.subscribe(topic)
        connect(self._socket, publish, keys)

    async def run(self) -> None:
        poller = zmq.asyncio.Poller()
        poller.register(self._socket, zmq.POLLIN)
        while True:
            await poller.poll(1000)  # subscribing can swallow the socket's wake-up signal
            with suppress(zmq.Again):
                for _ in range(_BURST):
                    frames = self._socket.recv_multipart(zmq.NOBLOCK)
                    self._pass_on(frames[0], frames[-1])
            await asyncio.sleep(0)

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """`/ws?topic=PREFIX&topic=...`. The client may send {"topics": [...]} to choose anew."""
        topics = request.query.getall("topic", [""])
        if len(topics) > MAX_TOPICS:
            raise web.HTTPBadRequest(text=f"Ask for at most {MAX_TOPICS} topics.")
        if len(self.listeners) >= MAX_CLIENTS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_CLIENTS} clients are connected already.")
        client = web.WebSocketResponse(heartbeat=30, compress=False, max_msg_size=2**16, timeout=1)
        await client.prepare(request)
        listener = self.listeners[client] = Listener()
        sender = asyncio.create_task(_send(client, listener))
        try:
            self._choose(listener, topics)
            async for message in client:
                self._choose(listener, msgspec.json.decode(message.data, type=_Choice).topics)
        except (ValueError, TypeError, RecursionError):
            remedy = b'Send only {"topics": ["PREFIX", ...]}.'
            await client.close(code=WSCloseCode.UNSUPPORTED_DATA, message=remedy, drain=False)
        finally:
            sender.cancel()
            del self.listeners[client]
            self._choose(listener, ())
        return client

    async def dismiss(self) -> None:
        """Tell the clients that the server is going, without waiting for one that is stuck."""
        closing = (item.close(code=WSCloseCode.GOING_AWAY, drain=False) for item in self.listeners)
        await asyncio.gather(*closing)

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _choose(self, listener: Listener, topics: Iterable[str]) -> None:
        """ZeroMQ counts subscriptions, so each client adds and takes away its own."""
        before, listener.topics = listener.topics, tuple({topic.encode() for topic in topics})
        for topic in listener.topics:
            self._socket.subscribe(topic)
        for topic in before:
            self._socket.unsubscribe(topic)

    def _pass_on(self, topic: bytes, payload: bytes) -> None:
        if topic.startswith(History.TOPICS):
            self._history.add(payload)
        for listener in self.listeners.values():
            if topic.startswith(listener.topics):
                self.dropped += len(listener.queue) == QUEUE_LIMIT
                listener.queue.append(payload)
                listener.waiting.set()


async def _send(client: web.WebSocketResponse, listener: Listener) -> None:
    with suppress(ConnectionError):
        while True:
            await listener.waiting.wait()
            listener.waiting.clear()
            while listener.queue:
                await client.send_frame(listener.queue.popleft(), WSMsgType.TEXT)
