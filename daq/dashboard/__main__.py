"""A demo's dashboard, as a helper process: it is given the broker's address, and answers with its own."""

import sys
import threading
from concurrent.futures import Future

from daq.dashboard import Site, serve
from daq.mqtt.access import Access
from daq.system.helper_process import serve_requests
from daq.system.loopback import LOOPBACK


def start(broker: tuple[str, int]) -> str:
    address: Future[str] = Future()
    arguments = (Access(*broker), Site(LOOPBACK, (int(sys.argv[1]), 0)), address.set_result)
    threading.Thread(target=serve, args=arguments, daemon=True).start()
    return address.result(30)


if __name__ == "__main__":
    serve_requests(start)
