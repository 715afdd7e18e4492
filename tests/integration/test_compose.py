"""Each command and environment of the compose file, run as a process with only the volumes that it is given."""

import json
import subprocess
import sys

import pytest

from gaitbus_services.local.stack import WORKERS
from tests.support import servers
from tests.support.deployment import Container, Host, assert_walks_get_through, compose_services, interpolated
from tests.support.fixtures import IMPATIENT

SERVICES = compose_services()


def mounts_of(name, folder):
    """A volume lies in `folder` where `init` has it in /gaitbus."""
    places = dict(mount.replace("/gaitbus", str(folder)).split(":") for mount in SERVICES["init"]["volumes"])
    mounts = {target: places[volume] for volume, target, *_ in (each.split(":") for each in SERVICES[name]["volumes"])}
    return mounts | ({"/gaitbus": folder} if name == "init" else {})


def container(name, folder, *arguments):
    env = {variable: interpolated(value) for variable, value in SERVICES[name]["environment"].items()}
    return Container(list(arguments) or SERVICES[name]["command"], env | IMPATIENT, mounts_of(name, folder))


@pytest.mark.skipif(servers.CHOICE == "cluster", reason="compose has a single Redis")
def test_the_services_of_compose_carry_a_walk_to_the_database(make_stack, study):
    stack = make_stack({})
    host, folder = Host(stack), stack.folder
    host.run(container("init", folder))
    for name in ("broker", "redis"):
        host.restart_server(name, SERVICES[name]["command"], mounts_of(name, folder))
    host.run(container("migrate", folder))
    with host.serving({name: container(name, folder) for name in WORKERS}) as metrics_ports:
        assert_walks_get_through(stack, study)
        printed = json.loads(host.run(container("cli", folder, "enroll", study, "bob", "--json")))
        assert (printed["host"], printed["port"], printed["websocket_url"]) == ("127.0.0.1", 1883, None)
        assert health_check(metrics_ports["walk"]) == 0
    assert health_check(metrics_ports["walk"]) == 1


def health_check(port):
    _, _, *arguments = SERVICES["walk"]["healthcheck"]["test"]
    return subprocess.run(
        [sys.executable, *(word.replace("9100", port) for word in arguments)], capture_output=True
    ).returncode
