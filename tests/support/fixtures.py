"""Fixtures for tests against real servers. A conftest.py takes them with `from tests.support.fixtures import *`."""

from contextlib import ExitStack

import pytest

from tests.support.servers import containers_if_possible
from tests.support.stack import Stack, new_study

__all__ = ["bare_stack", "make_stack", "stack", "study"]

# Windows close, and lost ones are sent again, sooner than in production, so that tests do not wait for them.
IMPATIENT = {"GAITBUS_QUIET_S": "1", "GAITBUS_OVERDUE_S": "5"}


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """The servers and one of each worker, shared: use a study of your own, and stop nothing."""
    folder = tmp_path_factory.mktemp("stack")
    with containers_if_possible(folder) as urls, Stack(folder, env=IMPATIENT | urls) as running:
        yield running


@pytest.fixture(scope="session")
def bare_stack(tmp_path_factory):
    """The servers alone, with the tables, shared in the same way."""
    folder = tmp_path_factory.mktemp("bare")
    with containers_if_possible(folder) as urls, Stack(folder, {}, urls) as running:
        yield running


@pytest.fixture
def make_stack(tmp_path_factory):
    """Starts a private stack: make_stack({"preprocess": 2, "walk": 1}, {"GAITBUS_HORIZON_S": "2"})."""
    with ExitStack() as started:

        def make(replicas=None, env=None, **options):
            folder = tmp_path_factory.mktemp("stack")
            return started.enter_context(Stack(folder, replicas, IMPATIENT | (env or {}), **options))

        yield make


@pytest.fixture
def study():
    return new_study()
