import re

import pytest
import typer

from gaitbus_services.cli import COMMANDS, application
from tests.support.manual import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_heading_that_exist(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def commands(page):
    """The words after each `gaitbus` that begins a line or a span of code, up to a comment or a pipe."""
    found = re.findall(r"(?:^|`|\$\(|=\S+ )gaitbus ([a-z][^`#|>)\n]*)", page.read_text(), re.M)
    return [words for words in map(str.split, found) if words[0] in COMMANDS]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_every_option_of_a_command_exists(page):
    for words in commands(page):
        command = typer.main.get_command(application(words[0]))
        for word in words[:2]:  # a command, and perhaps its subcommand
            command = getattr(command, "commands", {}).get(word, command)
        known = {"--help", *(name for parameter in command.params for name in parameter.opts)}
        assert {word for word in words if word.startswith("--")} <= known, " ".join(words)
