"""Servers that gaitbus did not start: known only by URL and reached over TLS, or a Redis cluster."""

import asyncio
import ssl
import threading
from contextlib import contextmanager, suppress

import pytest

from gaitbus_services.local.health import report
from gaitbus_services.management import ManagementSettings
from tests.support import servers
from tests.support.certificates import make_certificate
from tests.support.deployment import assert_walks_get_through


@contextmanager
def behind_tls(ports, certificate):
    """Gives a TLS port in front of each server, as a hosted one has. The wheels' servers are built without TLS."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)

    async def pipe(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
                await writer.drain()
        writer.close()

    async def relay(name, reader, writer):
        with suppress(OSError, EOFError, asyncio.CancelledError):
            if name == "postgres":  # its client first asks, in the clear, whether TLS is on offer
                await reader.readexactly(8)
                writer.write(b"S")
                await writer.start_tls(context)
            back_reader, back_writer = await asyncio.open_connection("127.0.0.1", ports[name])
            await asyncio.gather(pipe(reader, back_writer), pipe(back_reader, writer))

    def listen(name):
        tls = None if name == "postgres" else context
        return runner.run(asyncio.start_server(lambda *streams: relay(name, *streams), "127.0.0.1", 0, ssl=tls))

    with asyncio.Runner() as runner:
        fronts, loop = {name: listen(name) for name in ("internal", "mqtt", "redis", "postgres")}, runner.get_loop()
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield {name: front.sockets[0].getsockname()[1] for name, front in fronts.items()}
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            for front in fronts.values():
                front.close()


def urls(ports, secret, authority):
    verified = f"sslmode=verify-full&sslrootcert={authority}"
    return {
        "mqtt_url": f"mqtts://localhost:{ports['internal']}",
        "public_mqtt_url": f"mqtts://localhost:{ports['mqtt']}",
        "mqtt_ca_file": str(authority),
        "redis_url": f"rediss://:{secret('redis')}@localhost:{ports['redis']}?ssl_ca_certs={authority}",
        "database_url": f"postgresql://gaitbus:{secret('postgres')}@localhost:{ports['postgres']}/gaitbus?{verified}",
    }


@pytest.mark.long
@pytest.mark.skipif(servers.CHOICE == "cluster", reason="a cluster's nodes would name their own plain ports")
def test_the_workers_run_on_servers_given_by_url_over_verified_tls(make_stack, study, tmp_path):
    hosted, certificate, secrets = make_stack({}), make_certificate(tmp_path / "ours"), tmp_path / "secrets"
    secrets.mkdir()
    for path in (hosted.folder / "secrets").glob("mqtt_*"):
        (secrets / path.name).write_bytes(path.read_bytes())
    with behind_tls(hosted.site.ports, certificate) as ports:
        given = urls(ports, hosted.settings.secret, certificate[0]) | {"secrets_dir": str(secrets)}
        stack = make_stack(env={f"GAITBUS_{name.upper()}": value for name, value in given.items()})
        assert not stack.servers
        assert_walks_get_through(stack, study)
        status = stack.run("status", "--json").stdout
        assert not any(hosted.settings.secret(name) in status for name in ("redis", "postgres"))
        stack.stop()

        untrusted = urls(ports, hosted.settings.secret, make_certificate(tmp_path / "theirs")[0])
        states = report(ManagementSettings.load(data_dir=tmp_path, **untrusted))["servers"]
        assert all("certificate verify failed" in state for state in states.values()), states


@pytest.mark.long
def test_the_workers_run_on_a_cluster_of_three(make_stack, study):
    stack = make_stack(cluster=True)
    assert_walks_get_through(stack, study, phone_count=50)  # their ids are random, and so are their nodes
    assert [bool(node) for node in stack.state.node_reports("keyspace")] == [True] * 3
