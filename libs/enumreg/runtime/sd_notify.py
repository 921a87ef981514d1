"""Telling systemd how the service is, as sd_notify(3) describes."""

import os
import re
import socket
from contextlib import suppress


def report(status: str) -> None:
    """The first report ends `systemctl start`, and `systemctl status` shows the latest."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        message = f"READY=1\nSTATUS={' '.join(status.split())}".encode()
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.sendto(message, socket.MSG_DONTWAIT, re.sub("^@", "\0", address))
