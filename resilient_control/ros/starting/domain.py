"""A DDS domain that stays on this machine, and that nobody else is using."""

from __future__ import annotations

import contextlib
import os
import random
import socket
from collections.abc import Iterator

from ...errors import ResilientControlError

_DOMAINS = range(40, 100)
"""Above those that robots ship with, and with ports below Linux's ephemeral range."""

_REACH_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


@contextlib.contextmanager
def free_domain() -> Iterator[int]:
    """Reserve a domain for the length of the block."""
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        # RTPS gives a domain 250 ports. Its first participant takes the one at 10, and holding
        # the last one tells other callers of this function to look elsewhere.
        first_port = 7400 + 250 * domain
        with socket.socket(type=socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind(("127.0.0.1", first_port + 249))
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", first_port + 10))
            except OSError:
                continue
            yield domain
            return
    raise ResilientControlError("found no free DDS domain; set ROS_DOMAIN_ID")


def local_environment(domain: int | str) -> dict[str, str]:
    """This process's environment, changed so that nodes find only each other."""
    kept = {key: value for key, value in os.environ.items() if key not in _REACH_OUT}
    return {**kept, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(domain)}
