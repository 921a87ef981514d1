"""A registrar with a key, and the one way in which its requests reach policy."""

import asyncio
import hashlib
import random
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from google.protobuf.message import Message

from enumreg import api_keys, versions
from enumreg.conditions import (
    BAD_KEY,
    OVERLOADED,
    READ_ONLY_KEY,
    SUSPENDED,
    VERSION_MISMATCH,
    Refused,
)
from enumreg.policy.v1.keys_pb2 import AuthenticateRequest, AuthenticateResponse
from enumreg.registry.v1.commands_pb2 import Command, Guards, Outcome
from enumreg.registry.v1.objects_pb2 import Contact, Host, Nsset, Number
from enumreg.runtime.rpc.methods import method_of
from enumreg.runtime.telemetry import tracing
from enumreg_web.operations.registry import Registry

M = TypeVar("M", bound=Message)
Subject = TypeVar("Subject", Contact, Host, Nsset, Number)

MAX_CLTRID = 64
ATTEMPTS = 12


@dataclass(frozen=True, slots=True)
class Caller:
    """It lasts for one request. `dataclasses.replace` sets how its change is to be made."""

    registry: Registry
    # The key's digest, and where the request came from.
    credentials: AuthenticateRequest
    account: AuthenticateResponse
    # With it, a repeat gets the first outcome, if its `fingerprint` is the same.
    idempotency_key: str = ""
    fingerprint: bytes = b""
    # From `enumreg.versions`. The change is made only if the object has one of these.
    if_version: Sequence[str] = ()
    dry_run: bool = False

    @property
    def registrar(self) -> str:
        return self.account.key.registrar

    @property
    def read_only(self) -> bool:
        return self.account.key.read_only

    @property
    def request_id(self) -> str:
        if not self.idempotency_key:
            return tracing.svtrid()
        own = f"{self.registrar} {self.idempotency_key}"
        return f"KEY-{hashlib.sha256(own.encode()).hexdigest()[:32]}"

    def require_full_key(self) -> None:
        if self.read_only:
            raise Refused(READ_ONLY_KEY(f"the key {self.account.key.id} can change nothing"))

    def require_active(self) -> None:
        """Policy asks this of each command. This is for what would send many."""
        if self.account.suspended:
            raise Refused(SUSPENDED(f"{self.registrar} can query, but change nothing"))

    async def ask(self, request: Message, response_type: type[M]) -> M:
        return await self.registry.policy.call(request, response_type)

    async def change(self, request: Any) -> Outcome:
        """Send any request that has a `command`, which is filled in here."""
        self.require_full_key()
        guards = Guards(
            if_version=self.if_version, fingerprint=self.fingerprint, dry_run=self.dry_run
        )
        command = Command(
            registrar=self.registrar,
            request_id=self.request_id,
            cltrid=self.idempotency_key[:MAX_CLTRID],
            guards=guards,
        )
        request.command.CopyFrom(command)
        outcome: Outcome = (await self.ask(request, method_of(type(request)).response_type)).outcome
        return outcome

    async def amend(
        self,
        read: Callable[[], Awaitable[Subject]],
        draft: Callable[[Subject], Message],
        blank: Subject,
    ) -> Outcome:
        """Draft a change from the object as it is, and anew if another change comes first."""
        for attempt in range(ATTEMPTS):
            try:
                current = await read()
            except Refused as refused:
                if refused.result == 2400:
                    raise
                # Policy says why not, unless this repeats a change that was made.
                current = blank
            version = versions.version_of(current.meta)
            is_stale = self.if_version and {versions.ANY, version}.isdisjoint(self.if_version)
            pinned = self if is_stale else replace(self, if_version=[version])
            try:
                return await pinned.change(draft(current))
            except Refused as refused:
                if is_stale or not refused.has(VERSION_MISMATCH):
                    raise
            await asyncio.sleep(random.uniform(0, 0.02 * attempt))
        raise Refused(OVERLOADED("too many commands contend for this object; send it again"))


def credentials_of(key: str, address: str) -> AuthenticateRequest:
    if not api_keys.is_key(key):
        raise Refused(BAD_KEY("this is not an API key; those begin with enumreg_"))
    return AuthenticateRequest(digest=api_keys.digest(key), client_address=address)


async def authenticate(registry: Registry, credentials: AuthenticateRequest) -> Caller:
    """Policy is asked each time, so a revoked key stops at once. It counts as one command."""
    account = await registry.policy.call(credentials, AuthenticateResponse)
    await registry.counters.count_command(account.key.registrar, registry.settings.rate_limit)
    return Caller(registry, credentials, account)
