"""Set-up sheets to print: one HTML file that needs no other, with a page for each device."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Annotated, TextIO

import segno
import typer

from gaitbus import GaitbusError
from gaitbus_services.cli._instructions import Section, sections
from gaitbus_services.local.folder import private_opener
from gaitbus_services.management import Enrolment, ManagementSettings

Sheets = Annotated[
    Path | None,
    typer.Option("--sheets", metavar="FILE", help="A new HTML file to print, with a set-up page for each device."),
]

_HEAD = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Set-up sheets</title>
<style>
  @page { margin: 14mm; }
  body { max-width: 182mm; margin: 0 auto; background: #fff; color: #000; font: 10pt/1.35 system-ui, sans-serif; }
  article { overflow-wrap: anywhere; }
  article + article { break-before: page; }
  @media screen { article { padding: 12mm 0; border-bottom: 1px dashed #888; } }
  h1 { margin: 0; font-size: 16pt; }
  h2 { margin: 0 0 1mm; font-size: 11.5pt; }
  p, ol, dl { margin: 1mm 0; }
  section { display: flow-root; margin-top: 3mm; padding-top: 2mm; border-top: 1px solid #888; }
  dl { display: grid; grid-template-columns: 22mm 1fr; }
  dd, code { margin: 0; font: 10pt/1.35 ui-monospace, monospace; }
  svg { float: right; width: 42mm; margin-left: 4mm; }
</style>
"""

_SHEET = """\
<article>
<h1>Set up your device: {participant}</h1>
<p>Study {study}. Follow only the parts below that your study has asked for.</p>
<p><strong>Keep this sheet to yourself.</strong> It holds your password, which works on one device at a time.</p>
{sections}
</article>
"""


@contextmanager
def new_private_file(path: Path | None) -> Iterator[TextIO | None]:
    """Open it before making passwords, so that none is made with nowhere to go."""
    if path is None:
        yield None
        return
    try:
        file = open(path, "x", encoding="utf-8", opener=private_opener)  # noqa: SIM115
    except OSError as error:
        raise GaitbusError(f"cannot create {path}: {error.strerror}") from None
    try:
        with file:
            yield file
    finally:
        if not path.stat().st_size:
            path.unlink()


def write_sheets(enrolments: Sequence[Enrolment], settings: ManagementSettings, file: TextIO) -> None:
    file.write(_HEAD)
    for enrolment in enrolments:
        parts = "\n".join(map(_section, sections(enrolment, settings)))
        file.write(_SHEET.format(participant=escape(enrolment.participant), study=enrolment.study, sections=parts))


def _section(section: Section) -> str:
    steps = "".join(f"<li>{escape(step)}</li>" for step in section.steps)
    values = "".join(f"<dt>{name}</dt><dd>{escape(value)}</dd>" for name, value in section.values.items())
    parts = [
        section.link and segno.make(section.link, error="m").svg_inline(omitsize=True, light="#fff"),
        f"<h2>{escape(section.title)}</h2>",
        steps and f"<ol>{steps}</ol>",
        values and f"<dl>{values}</dl>",
        section.link and f"<p><code>{escape(section.link)}</code></p>",
    ]
    return f"<section>{''.join(filter(None, parts))}</section>"
