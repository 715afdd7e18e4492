"""The public listeners with a certificate, and by WebSocket."""

import json
import ssl

import httpx
import psutil
import pytest

from gaitbus import GaitbusError
from gaitbus_services.cli._instructions import details
from tests.support.certificates import make_certificate
from tests.support.plain_mqtt import PlainClient, admitted, as_device
from tests.support.stack import Stack, still_message


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def secured(tmp_path_factory, certificate):
    env = {"GAITBUS_TLS_CERT": str(certificate[0]), "GAITBUS_TLS_KEY": str(certificate[1]), "GAITBUS_WEBSOCKETS": "1"}
    with Stack(tmp_path_factory.mktemp("stack"), {"preprocess": 1, "api": 1}, env) as stack:
        yield stack


def listening(stack):
    sockets = psutil.Process(stack.servers["broker"].pid).net_connections("inet")
    return {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}


@pytest.mark.parametrize(("address", "scheme"), [("public_mqtt_url", "mqtts"), ("websocket_url", "wss")])
def test_a_phone_gets_its_receipt_over_tls(secured, certificate, study, address, scheme):
    ann, url = secured.enroll(study), secured.addresses[address]
    assert url.startswith(f"{scheme}://")
    with as_device(secured, ann, url, ca_file=certificate[0]) as client:
        assert client.subscribe(ann.receipt_topic)
        assert not client.subscribe("#")
        client.publish(ann.topic, still_message())
        assert json.loads(client.receive().payload)["accepted"]
    assert not admitted(PlainClient(url, None, None, ca_file=certificate[0]))
    with pytest.raises(ssl.SSLCertVerificationError):
        as_device(secured, ann, url)


def test_the_sensor_link_is_https_and_no_public_listener_is_plain(secured, certificate, study):
    printed = details(secured.enroll(study), secured.settings)
    assert printed["tls"]
    assert printed["sensor_url"].startswith("https://")
    trusting = ssl.create_default_context(cafile=certificate[0])
    assert httpx.get(printed["sensor_url"], verify=trusting, trust_env=False).status_code == 200
    assert listening(secured) == {("127.0.0.1", secured.site.ports[name]) for name in ("internal", "mqtts", "wss")}


def test_plain_websockets_stay_on_loopback(make_stack, study):
    stack = make_stack({}, {"GAITBUS_WEBSOCKETS": "true"})
    ann = stack.enroll(study)
    with as_device(stack, ann, stack.addresses["websocket_url"]) as client:
        assert client.publish(ann.topic)
    assert listening(stack) == {("127.0.0.1", stack.site.ports[name]) for name in ("internal", "mqtt", "ws")}


def test_a_key_of_another_certificate_is_refused(make_stack, certificate, tmp_path):
    with pytest.raises(GaitbusError, match="its own key"):
        make_stack({}, {"GAITBUS_TLS_CERT": str(certificate[0]), "GAITBUS_TLS_KEY": str(make_certificate(tmp_path)[1])})
