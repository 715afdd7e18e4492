"""The floor: a Mosquitto without accounts, and a stock paho subscriber that does nothing but acknowledge."""

import os
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import paho.mqtt.client as paho

# No queue or window of the defaults' size carries a fleet, and a floor that dropped messages would be too low.
CONFIG = "listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 1000000\nlog_dest none\n"
RECEIVE_MAXIMUM = 8192


@contextmanager
def running():
    """Gives the broker's URL, and the names and ids of the two processes."""
    from gaitbus_services.local.folder import accepts
    from gaitbus_services.local.servers.binaries import find_mosquitto
    from gaitbus_services.runtime.descriptors import raise_descriptor_limit
    from tests.support.stack import eventually

    with ExitStack() as cleanup:

        def start(*command, **options):
            process = cleanup.enter_context(subprocess.Popen(command, **options))
            cleanup.callback(process.terminate)
            return process

        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        (folder / "mosquitto.conf").write_text(CONFIG.format(port=port))
        mosquitto = find_mosquitto(folder)
        raise_descriptor_limit()
        broker = start(mosquitto.program, "-c", folder / "mosquitto.conf", env=os.environ | mosquitto.env)
        eventually(lambda: accepts(port))
        subscriber = start(sys.executable, "-m", __name__, str(port), stdout=subprocess.PIPE)
        subscriber.stdout.readline()
        yield f"mqtt://127.0.0.1:{port}", [("broker", broker.pid), ("subscriber", subscriber.pid)]


def subscribe(port):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "floor", protocol=paho.MQTTv5)
    client.on_connect = lambda *_: client.subscribe("gaitbus/v1/raw/#", qos=1)
    client.on_subscribe = lambda *_: print("subscribed", flush=True)
    properties = paho.Properties(paho.PacketTypes.CONNECT)
    properties.ReceiveMaximum = RECEIVE_MAXIMUM
    client.connect("127.0.0.1", port, properties=properties)
    client.loop_forever()


if __name__ == "__main__":
    subscribe(int(sys.argv[1]))
