"""What a phone or a backend must be told in order to connect."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode, urlsplit

import segno
import typer

from gaitbus_services.management import Enrolment, ManagementSettings

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True)
class Section:
    """A part of a device's instructions, for the terminal and for its printed sheet alike."""

    title: str
    steps: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)  # to be typed into the phone
    link: str | None = None  # shown with its QR code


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


def sections(enrolment: Enrolment, settings: ManagementSettings) -> list[Section]:
    known = details(enrolment, settings)
    browser = [_sensor_page(known["sensor_url"]), _upload_page(settings.api_url)] if settings.api_url else []
    return [_mqtt(known), _sensor_logger(enrolment.platform, known["push_url"]), _sensor_spot(), *browser]


def _mqtt(known: dict[str, Any]) -> Section:
    values = {
        "host": known["host"],
        "port": str(known["port"]),
        "TLS": "on" if known["tls"] else "off",
        "username": known["username"],
        "password": known["password"],
        "topic": known["topic"],
        "receipts": known["receipt_topic"],
        "WebSocket": known["websocket_url"],
    }
    return Section("MQTT settings", values={name: value for name, value in values.items() if value})


def _sensor_logger(platform: str, push_url: str | None) -> Section:
    phone, other = ("an iPhone", "Android") if platform == "ios" else ("Android", "an iPhone")
    steps = [
        "Turn on Accelerometer and Gravity, at 50 Hz or more. Leave Location off.",
        f'Leave "Standardise Units & Frames" off. This login is for {phone}, and not for {other}.',
        f"Turn on MQTT publishing over TCP with the MQTT settings{', or HTTP push to this URL' if push_url else ''}.",
        "Start a recording.",
    ]
    return Section("Sensor Logger (Android and iOS)", steps, {"push URL": push_url} if push_url else {})


def _sensor_spot() -> Section:
    steps = [
        "Enter the MQTT settings, with QoS 1 and one topic for all sensors.",
        "Choose the accelerometer alone, and set the sampling period to 20000 microseconds.",
        "Connect. The app never reconnects by itself: connect again whenever the network has dropped or changed.",
    ]
    return Section("Sensor Spot (Android)", steps)


def _sensor_page(link: str) -> Section:
    steps = [
        "Scan the code with the phone's camera, and open the link.",
        'Tap "Start recording", and allow motion.',
        "Keep the page open and the screen lit while you walk.",
    ]
    return Section("Any phone's browser, with no app", steps, link=link)


def _upload_page(api_url: str) -> Section:
    steps = [
        "Once a day, stop the recording, export it as zipped CSV to the phone's files, and start a new one.",
        'On Wi-Fi, scan the code above, tap "Send a recording from an app", and choose that zip.',
        f"After the first time, that browser also opens the page at {api_url.rstrip('/')}/upload",
    ]
    return Section("Upload Sensor Logger's recording, which fills any gaps", steps)


def show_device(enrolment: Enrolment, settings: ManagementSettings, as_json: bool) -> None:
    if as_json:
        typer.echo(json.dumps(details(enrolment, settings), indent=2))
        return
    whose = f"Participant {enrolment.participant} of {enrolment.study}"
    typer.echo(f"{whose} has the device {enrolment.device}. Its password is shown only now.")
    for section in sections(enrolment, settings):
        _show_section(section)
    if enrolment.platform != "ios":
        typer.echo("For Sensor Logger on an iPhone, enrol with --platform ios.")
    warn_if_unreachable(settings)


def warn_if_unreachable(settings: ManagementSettings) -> None:
    if broker_address(settings)["host"] in ("127.0.0.1", "localhost"):
        typer.echo("Only this machine can reach these addresses. For real phones, see docs/study.md.", err=True)


def _show_section(section: Section) -> None:
    typer.echo(f"\n{section.title}")
    for number, step in enumerate(section.steps, 1):
        typer.echo(f"  {number}. {step}")
    for name, value in section.values.items():
        typer.echo(f"  {name:<10}{value}")
    if section.link:
        typer.echo(f"  {section.link}")
        _show_qr_code(section.link)


def _show_qr_code(link: str) -> None:
    try:
        segno.make(link, error="l").terminal(compact=True)
    except UnicodeEncodeError:
        segno.make(link, error="l").terminal()
