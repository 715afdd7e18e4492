"""HTTP as unusual clients speak it."""

import json
import socket
from base64 import b64encode
from contextlib import suppress
from http.client import HTTPResponse
from urllib.parse import urlsplit

import pytest

from tests.support.stack import still_message

OFFER_OF_HTTP_2 = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
CHUNKED = b"Transfer-Encoding: chunked\r\n\r\n"


@pytest.fixture
def connection(stack):
    url = urlsplit(stack.settings.api_url)
    with socket.create_connection((url.hostname, url.port), timeout=30) as connection:
        yield connection


@pytest.fixture
def head(stack, study):
    enrolment = stack.enroll(study)
    login = b64encode(f"{enrolment.device}:{enrolment.password}".encode())
    return b"POST /v1/ingest HTTP/1.1\r\nHost: gaitbus\r\nAuthorization: Basic %b\r\n" % login


def receipt_on(connection):
    with HTTPResponse(connection) as response:
        response.begin()
        return json.load(response)


def test_a_request_that_offers_an_upgrade_keeps_its_body(connection, head):
    small, large = still_message(1, "small"), still_message(1, "large").ljust(500_000)
    for message_id, rest in (
        ("small", b"Content-Length: %d\r\n\r\n%b" % (len(small), small)),
        ("large", b"Content-Length: %d\r\n\r\n%b" % (len(large), large)),
        ("small", CHUNKED + b"%x\r\n%b\r\n0\r\n\r\n" % (len(small), small)),
    ):
        connection.sendall(head + OFFER_OF_HTTP_2 + rest)
        assert receipt_on(connection) == {"id": message_id, "accepted": True}


@pytest.mark.parametrize("before", [b"", CHUNKED + b"1\r\n{\r\n0\r\n"], ids=["header", "trailer"])
def test_a_field_without_end_is_not_waited_for(connection, head, before):
    with suppress(ConnectionError):  # the server may close while we still send
        connection.sendall(head + before + b"Cookie: " + b"x" * 1_000_000)
        assert connection.recv(100).startswith(b"HTTP/1.1 400")


def test_a_trailer_is_not_a_header(connection, head):
    start, _, login = head.partition(b"Authorization")
    message = still_message(1, "late")
    connection.sendall(start + CHUNKED + b"%x\r\n%b\r\n0\r\nAuthorization%b\r\n" % (len(message), message, login))
    assert receipt_on(connection)["reason"] == "unauthorized"
