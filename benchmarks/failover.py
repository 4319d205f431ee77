"""How long after its primary dies, or freezes, a `Client` behind Sentinel has the answer to a new request."""

import argparse
import signal
import time
from contextlib import suppress

from queue_rig import Replicated, plan, temporary_site

from taktline import Client, QueueError


def seconds_to_an_answer(client: Client) -> float:
    started = time.perf_counter()
    while True:
        # A request that was on its way when the primary went silent may or may not have arrived.
        with suppress(QueueError):
            client.wait(client.submit(plan()), 60)
            return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with temporary_site(kind=Replicated) as site, site.client() as client:
        servers = site.server
        site.start_worker()
        for how in (signal.SIGKILL, signal.SIGSTOP):
            seconds = []
            for _ in range(options.rounds):
                seconds_to_an_answer(client)
                servers.wait_until_replicated()
                servers.primary.process.send_signal(how)
                seconds.append(seconds_to_an_answer(client))
                servers.wait_for_promotion()
                servers.replica.stop()
                servers.start_replica()
            print(f"{how.name}:", ", ".join(f"{each:.1f} s" for each in seconds), flush=True)


if __name__ == "__main__":
    main()
