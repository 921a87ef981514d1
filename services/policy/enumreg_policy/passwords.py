"""Registrars' passwords: Argon2id, off the event loop, a bounded number at a time."""

import asyncio
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import argon2

from enumreg.conditions import OVERLOADED, Refused

T = TypeVar("T")

THREADS = 2
MAX_WAITING = 128


class Passwords:
    def __init__(self) -> None:
        # OWASP's least for Argon2id. Each hash names its own parameters, so these can rise.
        self._hasher = argon2.PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
        self._decoy = self._hasher.hash(secrets.token_hex())
        self._threads = ThreadPoolExecutor(THREADS, "argon2")
        self._waiting = 0

    async def hash(self, password: str) -> str:
        return await self._run(lambda: self._hasher.hash(password))

    async def verify(self, password_hash: str | None, password: str) -> bool:
        """Without a hash it takes as long, so that the time does not tell who has an account."""

        def verify() -> bool:
            try:
                return self._hasher.verify(password_hash or self._decoy, password)
            except argon2.exceptions.VerificationError:
                return False

        return await self._run(verify)

    async def _run(self, work: Callable[[], T]) -> T:
        if self._waiting >= MAX_WAITING:
            raise Refused(OVERLOADED("too many logins are under way; try again shortly"))
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._waiting -= 1
