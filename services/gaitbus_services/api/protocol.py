"""uvicorn's HTTP on the httptools parser, which is cheaper than h11, with three things that only h11 has by itself.

A request's head is bounded. Trailers do not count as headers. A request that offers to change protocol, as Java's
client does by default, keeps its body.
"""

from __future__ import annotations

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 64 * 2**10

_INVALID = "Invalid HTTP request received."


class Protocol(HttpToolsProtocol):
    _head_bytes = 0  # since a head or a piece of a body last ended, so trailers are bounded too

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._head_bytes += len(data)
        if not self._parse(data) or self._head_bytes > MAX_HEAD_BYTES:
            self.logger.warning(_INVALID)
            self.send_400_response(_INVALID)

    def on_headers_complete(self) -> None:
        self._head_bytes = 0
        if not self.parser.should_upgrade():
            super().on_headers_complete()
            self.headers = []  # takes the trailers, while the request keeps the list of its headers

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _parse(self, data: bytes) -> bool:
        """Whether it was valid. The parser stops at an offer to upgrade, so a new one reads the request without it."""
        while True:
            try:
                self.parser.feed_data(data)
                return True
            except httptools.HttpParserError:
                return False
            except httptools.HttpParserUpgrade as offer:
                if self.parser.get_method() == b"CONNECT":  # an upgrade in itself
                    return False
                data = self._head_without_upgrade() + data[offer.args[0] :]
                self.parser = httptools.HttpRequestParser(self)

    def _head_without_upgrade(self) -> bytes:
        start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        fields = [b"%b: %b" % (name, value) for name, value in self.headers if name != b"upgrade"]
        return b"\r\n".join([start, *fields, b"", b""])
