import asyncio

import pytest

from enumreg.sandbox.ports import HOST
from enumreg_messaging.mail import transports
from enumreg_messaging.mail.letters import Letter
from enumreg_messaging.settings import Settings

REPLIES = [b"220 hello", b"250 hello", b"250 sender", b"250 recipient", b"354 go on"]


@pytest.mark.parametrize(
    ("security", "replies"),
    [
        *(("none", REPLIES[:count]) for count in range(len(REPLIES) + 1)),
        ("tls", []),
        ("starttls", [b"220 hello", b"250-hello\r\n250 STARTTLS", b"220 go on"]),
    ],
)
async def test_silence_at_any_step_ends_the_attempt(monkeypatch, security, replies):
    monkeypatch.setattr(transports, "TIMEOUT_SECONDS", 0.1)
    lines = []

    async def fall_silent(reader, writer):
        lines.append(writer)
        for reply in replies:
            writer.write(reply + b"\r\n")
            await reader.readline()

    async with await asyncio.start_server(fall_silent, HOST, 0) as server:
        address = f"{HOST}:{server.sockets[0].getsockname()[1]}"
        settings = Settings.model_construct(smtp_address=address, smtp_security=security)
        async with asyncio.timeout(30):
            with pytest.raises(OSError):
                async with transports.chosen_transport(settings)() as send:
                    await send(Letter("1", "a@example.net", "b@example.net", b"text"))
        for each in lines:
            each.close()
