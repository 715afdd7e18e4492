"""A loopback relay that makes a broker state limits, and ends the connection of any client that breaks them."""

import json
import socket
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties, VariableByteIntegers

from gaitbus_services.local.folder import write_private
from gaitbus_services.runtime.settings import ADDRESSES_FILE
from tests.support.proxy import shut
from tests.support.stack import Stack

RECEIVE_MAXIMUM_EXCEEDED, PACKET_TOO_LARGE, RETAIN_NOT_SUPPORTED = 0x93, 0x95, 0x9A
LIMITS = {"ReceiveMaximum": 10, "MaximumPacketSize": 2**21, "RetainAvailable": 0}
_QOS_BITS, _RETAIN_BIT = 0b110, 0b001


class StrictBroker:
    """`limits` are CONNACK's properties, by paho's names. `breaches` holds the reason code of each that was broken."""

    def __init__(self, url, acknowledge_after_s=0, **limits):
        port = urlsplit(url).port
        self.limits, self.breaches, self.most_in_flight = limits, [], 0
        self._target, self._acknowledge_after_s = ("127.0.0.1", port), acknowledge_after_s
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._clients = []
        self.url = url.replace(f":{port}", f":{self._listener.getsockname()[1]}")
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        for each in (self._listener, *self._clients):
            shut(each)

    def dismiss_all(self, code, text=None):
        for client in self._clients:
            _dismiss(client, code, text)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                try:
                    broker, in_flight = socket.create_connection(self._target), []
                except OSError:
                    client.close()
                    continue
                self._clients.append(client)
                for carry in (self._from_client, self._from_broker):
                    threading.Thread(target=_until_closed, args=(carry, client, broker, in_flight), daemon=True).start()

    def _from_client(self, client, broker, in_flight):
        for first, body in _packets(client):
            if first >> 4 == PacketTypes.PUBLISH and first & _QOS_BITS:
                in_flight.append(None)
                self.most_in_flight = max(self.most_in_flight, len(in_flight))
            if code := self._breach(first, len(_packet(first, body)), len(in_flight)):
                self.breaches.append(code)
                _dismiss(client, code)
                return
            broker.sendall(_packet(first, body))

    def _breach(self, first, size, in_flight):
        if in_flight > self.limits.get("ReceiveMaximum", in_flight):
            return RECEIVE_MAXIMUM_EXCEEDED
        if size > self.limits.get("MaximumPacketSize", size):
            return PACKET_TOO_LARGE
        if first >> 4 == PacketTypes.PUBLISH and first & _RETAIN_BIT and not self.limits.get("RetainAvailable", 1):
            return RETAIN_NOT_SUPPORTED
        return None

    def _from_broker(self, client, broker, in_flight):
        for first, body in _packets(broker):
            if first >> 4 == PacketTypes.CONNACK:
                body = body[:2] + _properties(PacketTypes.CONNACK, self.limits)
            elif first >> 4 == PacketTypes.PUBACK:
                time.sleep(self._acknowledge_after_s)
                in_flight.pop()
            client.sendall(_packet(first, body))


class StrictStack(Stack):
    """Its workers, phones and commands know the broker only through the `relays`, one for each listener."""

    def _plan_servers(self):
        launches = super()._plan_servers()
        self.relays = {name: StrictBroker(self.addresses[name], **LIMITS) for name in ("mqtt_url", "public_mqtt_url")}
        self.addresses |= {name: relay.url for name, relay in self.relays.items()}
        write_private(self.folder / ADDRESSES_FILE, json.dumps(self.addresses))
        return launches

    def stop(self):
        super().stop()
        for relay in self.relays.values():
            relay.close()


def _until_closed(carry, client, broker, in_flight):
    with suppress(OSError):
        for each in (client, broker):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        carry(client, broker, in_flight)
    shut(client)
    shut(broker)


def _dismiss(client, code, text=None):
    more = _properties(PacketTypes.DISCONNECT, {"ReasonString": text}) if text else b""
    with suppress(OSError):
        client.sendall(_packet(PacketTypes.DISCONNECT << 4, bytes([code]) + more))


def _properties(packet_type, values):
    properties = Properties(packet_type)
    for name, value in values.items():
        setattr(properties, name, value)
    return properties.pack()


def _packet(first, body):
    return bytes([first]) + VariableByteIntegers.encode(len(body)) + body


def _packets(sock):
    with sock.makefile("rb") as stream:
        while first := stream.read(1):
            length = stream.read(1)
            while length[-1:] >= b"\x80" and (more := stream.read(1)):
                length += more
            if length[-1:] >= b"\x80" or not length:
                return
            yield first[0], stream.read(VariableByteIntegers.decode(length)[0])
