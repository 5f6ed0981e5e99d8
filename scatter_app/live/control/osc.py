"""OSC over UDP. docs/live.md lists the addresses."""

from __future__ import annotations

import logging
import math
import re
import socket
import threading
import time
from typing import Any

from scatter_app.live.control.inbox import Inbox, Message
from scatter_app.live.control.targets import MORPHING, Target
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Number

LOOPBACK = "127.0.0.1"
PORT = Number("osc", "Port", "", 1, 65535, 9000, "The UDP port to listen on.", step=1, whole=True)
_STEP = re.compile(r"/scatter/step/([1-9][0-9]{0,3})/([a-z_]{1,32})")
_LARGEST = 8192
_BUSY_SECONDS, _REST_SECONDS = 0.002, 0.01
"""A flood is read in spells this long with rests between, so that it cannot starve the sound."""


class OscServer:
    """Listens from the moment that it is made. It never sends, and ignores time tags."""

    def __init__(self, inbox: Inbox, port: int, host: str = LOOPBACK) -> None:
        self._inbox, self._closed = inbox, False
        self.received = self.dropped = 0
        try:
            family, kind, _, _, address = socket.getaddrinfo(
                host, port, type=socket.SOCK_DGRAM, flags=socket.AI_NUMERICHOST
            )[0]
        except (OSError, UnicodeError, ValueError):
            raise ScatterError(
                f"OSC cannot listen on '{host}': give an address in figures, such as {LOOPBACK}"
            ) from None
        self._socket = socket.socket(family, kind)
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise ScatterError(f"OSC cannot listen on {host}, port {port}: {error.strerror or error}") from None
        self.address = self._socket.getsockname()[:2]
        self._socket.settimeout(0.1)
        self._thread = threading.Thread(target=self._run, name="osc", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        self._thread.join()
        self._socket.close()

    def _run(self) -> None:
        from pythonosc.osc_packet import OscPacket

        # python-osc warns through the root logger of each type that it does not know.
        logging.getLogger().addFilter(_not_from_python_osc)
        rested = time.thread_time()
        while not self._closed:
            try:
                datagram = self._socket.recv(_LARGEST)
            except OSError:  # Nothing came, or on Windows too much.
                continue
            try:
                sent = [each.message for each in OscPacket(datagram).messages] if _sound_sizes(datagram) else []
                messages = [_meaning(each.address, each.params) for each in sent]
            except Exception:  # python-osc lets several kinds of error out of a malformed packet.
                messages = []
            for message in filter(None, messages):
                self._inbox.put(message)
                self.received += 1
            self.dropped += not (messages and all(messages))
            if time.thread_time() - rested > _BUSY_SECONDS:
                time.sleep(_REST_SECONDS)
                rested = time.thread_time()


def _not_from_python_osc(record: logging.LogRecord) -> bool:
    return "pythonosc" not in record.pathname


def _sound_sizes(packet: bytes) -> bool:
    """Whether each part of a bundle lies within it. python-osc would follow a negative size round for ever."""
    at = 16 if packet.startswith(b"#bundle") else len(packet)
    while at < len(packet):
        end = at + 4 + int.from_bytes(packet[at : at + 4], "big")
        if end > len(packet) or not _sound_sizes(packet[at + 4 : end]):
            return False
        at = end
    return True


def _meaning(address: str, arguments: list[Any]) -> Message | None:
    value = arguments[0] if len(arguments) == 1 else None
    number = isinstance(value, int | float) and math.isfinite(value)
    if address in ("/scatter/play", "/scatter/stop"):  # A button sends 1 when it is pressed, and 0 when it is let go.
        return Message("transport", None, address == "/scatter/play") if not arguments or (number and value) else None
    if address == "/scatter/seek" and number:
        return Message("seek", None, value)
    if address == "/scatter/morph" and number:
        return Message("set", MORPHING, value)
    if (match := _STEP.fullmatch(address)) and (number or isinstance(value, str)):
        return Message("set", Target(int(match[1]) - 1, match[2]), value)
    return None
