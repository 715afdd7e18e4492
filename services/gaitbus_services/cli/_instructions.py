"""What a phone or a backend must be told in order to connect."""

from __future__ import annotations

import json
from typing import Any
from urllib.parse import urlencode, urlsplit

import segno
import typer

from gaitbus_services.management import Enrolment, ManagementSettings

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}

_DEVICE = """\
Participant {participant} of {study} has the device {device}. Its password is shown only now.

MQTT
  host      {host}
  port      {port}
  TLS       {tls_word}
  username  {username}
  password  {password}
  topic     {topic}
  receipts  {receipt_topic}
{websocket_line}
Sensor Logger (Android and iOS)
  Record Accelerometer and Gravity, and if you like Gyroscope, at 50 Hz or more.
  Leave "Standardise Units & Frames" off. This device is enrolled as {platform}.
  Turn on MQTT publishing with the settings above, over TCP.
{push_line}
Sensor Spot (Android)
  Use the settings above, with QoS 1 and one topic for all sensors.
  Choose the accelerometer alone, and set the sampling period to 20000 microseconds: its default is too slow.
"""


def broker_address(settings: ManagementSettings) -> dict[str, Any]:
    parts = urlsplit(settings.url("public_mqtt_url"))
    port = parts.port or _DEFAULT_PORTS.get(parts.scheme)
    return {"host": parts.hostname, "port": port, "tls": parts.scheme in ("mqtts", "wss")}


def details(enrolment: Enrolment, settings: ManagementSettings) -> dict[str, Any]:
    api_url, login = settings.api_url, urlencode({"device": enrolment.device, "password": enrolment.password})
    return {
        "study": enrolment.study,
        "participant": enrolment.participant,
        "device": enrolment.device,
        **broker_address(settings),
        "username": enrolment.device,
        "password": enrolment.password,
        "topic": enrolment.topic,
        "receipt_topic": enrolment.receipt_topic,
        "websocket_url": settings.websocket_url,
        "sensor_url": api_url and enrolment.sensor_link(api_url),
        "push_url": api_url and f"{api_url.rstrip('/')}/v1/ingest/sensor-logger?{login}",
    }


def show_device(enrolment: Enrolment, settings: ManagementSettings, as_json: bool) -> None:
    known = details(enrolment, settings)
    if as_json:
        typer.echo(json.dumps(known, indent=2))
        return
    extra = {
        "tls_word": "on" if known["tls"] else "off",
        "platform": "iOS" if enrolment.platform == "ios" else "Android (for an iPhone, enrol with --platform ios)",
        "websocket_line": f"  or by WebSocket at {known['websocket_url']}\n" if known["websocket_url"] else "",
        "push_line": f"  Or turn on HTTP push, to {known['push_url']}\n" if known["push_url"] else "",
    }
    typer.echo(_DEVICE.format(**known, **extra))
    if link := known["sensor_url"]:
        typer.echo(f"Any phone's browser, which needs HTTPS and a lit screen\n  {link}")
        _show_qr_code(link)
    if known["host"] in ("127.0.0.1", "localhost"):
        typer.echo("Only this machine can reach these addresses. For real phones, see docs/deployment.md.")


def _show_qr_code(link: str) -> None:
    try:
        segno.make(link, error="l").terminal(compact=True)
    except UnicodeEncodeError:
        segno.make(link, error="l").terminal()
