"""Programs for the message queue and for raw frames."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from enumreg import safe_xml
from enumreg.cli.client.options import STDIO, read_input
from enumreg.cli.client.parsing import Option
from enumreg.cli.client.registry import Registry
from enumreg.client import EppError, Failure, Message
from enumreg.client.responses import FIRST_ERROR, every


def poll(
    registry: Registry,
    ack: Annotated[str | None, Option("--ack", "Remove this message instead.", "ID")] = None,
) -> Message | None:
    if ack is None:
        return registry.client.poll()
    registry.client.acknowledge(ack)
    return None


def send(
    registry: Registry,
    file: Annotated[Path, Option("file", "The frame, if not on standard input.", "FILE")] = STDIO,
) -> None:
    """It logs in first, unless the frame is a login, and prints the response frame."""
    frame = read_input(file)
    client = registry.connected if _is_login(frame) else registry.client
    if registry.style == "text":
        registry.style = "xml"
    response = client.send(frame)
    if response.code >= FIRST_ERROR:
        raise EppError(response)


def _is_login(frame: bytes) -> bool:
    with suppress(Failure):
        return bool(every(safe_xml.parse(frame), "command/login"))
    return False
