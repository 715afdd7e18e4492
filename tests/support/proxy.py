"""A loopback TCP proxy that cuts connections in the middle of their data."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class CuttingProxy:
    def __init__(self, url):
        self._url, self._target = url, ("127.0.0.1", urlsplit(url).port)
        self._listeners = {}
        self.cuts = 0
        self._armed = threading.Semaphore(0)
        self._least_bytes = 0

    def port_for(self, client):
        """Each client has a port of its own, by which a firewall can tell it from the others."""
        if client not in self._listeners:
            self._listeners[client] = socket.create_server(("127.0.0.1", 0))
            threading.Thread(target=self._accept, args=[self._listeners[client]], daemon=True).start()
        return self._listeners[client].getsockname()[1]

    def url_for(self, client):
        return self._url.replace(f":{self._target[1]}", f":{self.port_for(client)}")

    def cut_next(self, least_bytes):
        """The next piece of at least this size, in either direction, gets half way."""
        self._least_bytes = least_bytes
        self._armed.release()

    def close(self):
        for listener in self._listeners.values():
            shut(listener)

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                near, _ = listener.accept()
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()
                    continue
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if len(data) >= self._least_bytes and self._armed.acquire(blocking=False):
                    self.cuts += 1
                    sink.sendall(data[: len(data) // 2])
                    break
                sink.sendall(data)
        shut(source)
        shut(sink)


def shut(sock):
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()
