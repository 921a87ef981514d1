"""API keys: who holds one, and the operator's care of them."""

import logging

from enumreg.api_keys import id_of
from enumreg.conditions import ALREADY_EXISTS, BAD_KEY, INVALID_VALUE, NOT_FOUND, Refused, require
from enumreg.policy.v1 import keys_pb2 as api
from enumreg.policy.v1.keys_pb2 import ApiKey
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.commands_pb2 import ACTION_UPDATE
from enumreg.runtime.batching import Batcher
from enumreg_policy.reads import Reads
from enumreg_policy.rules import accounts
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner
from enumreg_policy.store import api_keys
from enumreg_policy.transaction import Transaction

DIGEST_BYTES = 32

log = logging.getLogger(__name__)


class Keys:
    def __init__(self, runner: Runner, reads: Reads) -> None:
        self._runner = runner
        self._reads = reads
        self._holder = Batcher("SQL SELECT api_keys", self._find_holders)

    async def authenticate(self, request: api.AuthenticateRequest) -> api.AuthenticateResponse:
        address = request.client_address
        if found := await self._holder(request.digest):
            key, registrar = found
            cause = accounts.key_barred(key, registrar, address)
            if not cause:
                return api.AuthenticateResponse(
                    key=key, registrar_name=registrar.name, suspended=registrar.suspended
                )
            # Only the operator learns which it was.
            log.info("key refused: %s", cause, extra={"registrar": registrar.id, "key": key.id})
        raise Refused(BAD_KEY(f"it is unknown or revoked, or may not be used from {address}"))

    async def create(self, request: api.CreateApiKeyRequest) -> api.CreateApiKeyResponse:
        require(plain_text("the name", request.name, 64))
        if len(request.digest) != DIGEST_BYTES:
            raise Refused(INVALID_VALUE(f"a key's digest has {DIGEST_BYTES} bytes"))
        await self._reads.registrar(request.registrar)

        async def create(tx: Transaction) -> ApiKey:
            key = ApiKey(
                id=id_of(request.digest),
                registrar=request.registrar,
                name=request.name,
                read_only=request.read_only,
                created_at=tx.timestamp,
            )
            if await api_keys.insert(tx.session, key, request.digest):
                _note(tx, key, "added, read-only" if key.read_only else "added")
                return key
            [earlier] = await api_keys.with_registrars(tx.session, [request.digest])
            if not earlier or earlier[1].id != key.registrar:
                raise Refused(ALREADY_EXISTS(f"there is a key {key.id}; make another"))
            return earlier[0]

        return api.CreateApiKeyResponse(key=await self._runner.run_job(create))

    async def list_all(self, request: api.ListApiKeysRequest) -> api.ListApiKeysResponse:
        if request.registrar:
            await self._reads.registrar(request.registrar)
        async with self._reads.database.session() as session:
            keys = await api_keys.of_registrar(session, request.registrar)
        return api.ListApiKeysResponse(keys=keys)

    async def revoke(self, request: api.RevokeApiKeyRequest) -> api.RevokeApiKeyResponse:
        require(plain_text("the key's id", request.id))
        await self._reads.registrar(request.registrar)

        async def revoke(tx: Transaction) -> ApiKey:
            key = await api_keys.lock(tx.session, request.registrar, request.id)
            if key is None:
                raise Refused(NOT_FOUND(f"{request.registrar} has no key {request.id!r}"))
            if not key.HasField("revoked_at"):
                key.revoked_at.CopyFrom(tx.timestamp)
                await api_keys.save(tx.session, key)
                _note(tx, key, "revoked")
            return key

        return api.RevokeApiKeyResponse(key=await self._runner.run_job(revoke))

    async def _find_holders(self, digests: list[bytes]) -> list[tuple[ApiKey, Registrar] | None]:
        async with self._reads.database.session() as session:
            return await api_keys.with_registrars(session, digests)


def _note(tx: Transaction, key: ApiKey, what: str) -> None:
    tx.note_on_account(ACTION_UPDATE, key.registrar, f"API key {key.id} {what}")
