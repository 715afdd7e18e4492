import socket
import struct
import threading

from prometheus_client import CollectorRegistry

from gaitbus_services.runtime.workers import probes

RESET_ON_CLOSE = struct.pack("ii", 1, 0)


def test_a_prober_that_hangs_up_leaves_nothing_in_the_log(capfd):
    asked, hung_up, handlers = threading.Event(), threading.Event(), []

    def slow_check():
        handlers.append(threading.current_thread())
        asked.set()
        return hung_up.wait(10)

    server = probes.serve("127.0.0.1", 0, CollectorRegistry(), {"/health": slow_check})
    with socket.create_connection(server.server_address) as prober:
        prober.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
        prober.sendall(b"GET /health HTTP/1.0\r\n\r\n")
        assert asked.wait(10)
    hung_up.set()
    handlers[0].join(10)
    server.shutdown()
    server.server_close()
    assert capfd.readouterr().err == ""
