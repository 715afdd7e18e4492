"""paho's client, with a short way for the packets that carry and acknowledge messages.

paho reads each packet in four system calls and builds objects for its properties, of which we use none. It also
rejects some properties that a broker passes on, such as text with a byte-order mark, by dropping the connection; the
broker would deliver that message again for ever. This overrides private methods, so pyproject.toml bounds its version.
"""

from __future__ import annotations

import struct
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import MalformedPacket, Properties  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode

_READ_BYTES = 2**16
_JOINED_BYTES = 2**15
_KIND_BITS = 0xF0
_NO_PROPERTIES = b"\0"
_PUBACK = struct.Struct("!BBH")  # kind, length and message id


class Message(NamedTuple):
    topic: str
    payload: bytes
    mid: int
    qos: int


class LeanClient(paho.Client):
    """For MQTT 5, and subscriptions of QoS 0 or 1."""

    received: Callable[[Message], None]
    answered: Callable[[int, int], None]  # a published message's id, and the broker's reason code
    dismissed: Callable[[str], None]  # why the broker ended the connection

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.bytes_read = 0
        self._unhandled = bytearray()
        self._untried = bytearray()

    def set_keepalive(self, keepalive_s: int) -> None:
        """paho's own setter refuses once it is connected, which is when a broker states its own."""
        self._keepalive = keepalive_s

    def queue_message(self, topic: str, payload: bytes, qos: int, retain: bool) -> int:
        """Returns its id, or 0 at QoS 0. Unlike `publish`, this keeps no copy to send on another connection."""
        name, mid = topic.encode(), self._mid_generate() if qos else 0
        self._raise_for_invalid_topic(name)
        head = len(name).to_bytes(2) + name + (mid.to_bytes(2) if qos else b"") + _NO_PROPERTIES
        packet = self._pack_remaining_length(bytearray([paho.PUBLISH | qos << 1 | retain]), len(head) + len(payload))
        self._queue(packet + head + payload)
        return mid

    def queue_acknowledgements(self, messages: Iterable[Message]) -> None:
        if packets := [_PUBACK.pack(paho.PUBACK, 2, message.mid) for message in messages if message.qos]:
            self._queue(b"".join(packets))

    def _queue(self, packets: bytes | bytearray) -> None:
        """paho makes a system call for each entry of its queue, so small packets join the last, if it is untried."""
        last = self._out_packet[-1] if self._out_packet else None
        if last and last["packet"] is self._untried and len(self._untried) < _JOINED_BYTES:
            self._untried += packets
            last["to_process"] = len(self._untried)
        else:
            self._untried = bytearray(packets)
            self._packet_queue(0, self._untried, 0, 0)  # paho does nothing more about a command that it does not know

    def _packet_write(self) -> MQTTErrorCode:
        self._untried = bytearray()
        return super()._packet_write()

    def _packet_read(self) -> MQTTErrorCode:
        try:
            data = self._sock_recv(_READ_BYTES)
        except BlockingIOError:
            return MQTTErrorCode.MQTT_ERR_AGAIN
        except OSError:
            data = b""
        if not data:
            return MQTTErrorCode.MQTT_ERR_CONN_LOST
        self._last_msg_in = self._last_bytes_received = time.monotonic()  # its names in paho 2.1 and 2.2
        self.bytes_read += len(data)
        self._unhandled += data
        return self._handle_whole_packets()

    def _handle_whole_packets(self) -> MQTTErrorCode:
        data, at, outcome = self._unhandled, 0, MQTTErrorCode.MQTT_ERR_SUCCESS
        while outcome == MQTTErrorCode.MQTT_ERR_SUCCESS and self._sock is not None:
            try:
                start, end = _span(data, at + 1)
            except IndexError:
                break
            if end > len(data):
                break
            outcome, at = self._handle(data[at], data[start:end]), end
        del data[:at]
        return outcome

    def _handle(self, command: int, packet: bytearray) -> MQTTErrorCode:
        kind = command & _KIND_BITS
        if kind == paho.PUBLISH:
            self.received(_message(packet, qos=command >> 1 & 3))
        elif kind == paho.PUBACK:
            self.answered(int.from_bytes(packet[:2]), packet[2] if len(packet) > 2 else 0)
        elif kind == paho.DISCONNECT:  # paho 2.1 reads no reason from one without properties, which is the usual kind
            self.dismissed(_reason(bytes(packet)))
            self._sock_close()
        else:
            self._in_packet.update({"command": command, "packet": packet, "remaining_length": len(packet)})
            try:
                return self._packet_handle()
            except MalformedPacket:
                return MQTTErrorCode.MQTT_ERR_PROTOCOL
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def _message(packet: bytearray, qos: int) -> Message:
    topic_end = 2 + int.from_bytes(packet[:2])
    mid_end = topic_end + 2 if qos else topic_end
    _, properties_end = _span(packet, mid_end)
    mid = int.from_bytes(packet[topic_end:mid_end])
    return Message(packet[2:topic_end].decode(), bytes(packet[properties_end:]), mid, qos)


def _reason(disconnect: bytes) -> str:
    code, properties = disconnect[0] if disconnect else 0, Properties(PacketTypes.DISCONNECT)  # type: ignore[no-untyped-call]
    name = f"reason code {code}"
    with suppress(Exception):  # paho raises many kinds of error for what it cannot read
        name = str(ReasonCode(PacketTypes.DISCONNECT, identifier=code))
        properties.unpack(disconnect[1:])  # type: ignore[no-untyped-call]
    return f"{name} ({properties.ReasonString})" if hasattr(properties, "ReasonString") else name


def _span(data: bytearray, at: int) -> tuple[int, int]:
    """The start and end of what follows the length at `at`, which takes seven bits of each byte."""
    length = shift = 0
    while True:
        byte, at = data[at], at + 1
        length |= (byte & 127) << shift
        if byte < 128:
            return at, at + length
        shift += 7
