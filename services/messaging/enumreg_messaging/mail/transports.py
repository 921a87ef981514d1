"""Where mail goes: to a mail server, or into a folder."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import partial
from pathlib import Path

import aiosmtplib

from enumreg.runtime.addresses import give_up_on_silence, split_address
from enumreg_messaging.mail.letters import Letter
from enumreg_messaging.settings import Settings, trusting

# For each step. A mail server may think for long, but one that has gone is noticed sooner.
TIMEOUT_SECONDS = 60

# It returns once the mail is safely in other hands, or raises SMTPException or OSError.
Send = Callable[[Letter], Awaitable[None]]
Transport = Callable[[], AbstractAsyncContextManager[Send]]


def chosen_transport(settings: Settings) -> Transport | None:
    if settings.smtp_address:
        return partial(_mail_server, settings.smtp_address, settings)
    return partial(_folder, settings.mail_dir) if settings.mail_dir else None


@asynccontextmanager
async def _mail_server(address: str, settings: Settings) -> AsyncIterator[Send]:
    host, port = split_address(address)
    server = aiosmtplib.SMTP(
        hostname=host,
        port=port,
        local_hostname=socket.gethostname(),
        use_tls=settings.smtp_security == "tls",
        start_tls=settings.smtp_security == "starttls",
        tls_context=trusting(settings.smtp_ca_file),
        username=settings.smtp_username,
        password=settings.smtp_password.get_secret_value() if settings.smtp_password else None,
        timeout=TIMEOUT_SECONDS,
    )

    async def send(letter: Letter) -> None:
        await server.sendmail(letter.sender, [letter.recipient], letter.content)

    async with server:
        give_up_on_silence(server.get_transport_info("socket"))
        yield send


@asynccontextmanager
async def _folder(folder: Path) -> AsyncIterator[Send]:
    folder.mkdir(parents=True, exist_ok=True)
    yield lambda letter: asyncio.to_thread(_keep, folder, letter)


def _keep(folder: Path, letter: Letter) -> None:
    draft = folder / f".{letter.name}.new"
    with draft.open("wb") as file:
        file.write(letter.content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(folder / f"{letter.name}.eml")
    entries = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(entries)
    finally:
        os.close(entries)
