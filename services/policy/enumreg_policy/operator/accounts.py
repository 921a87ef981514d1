"""Logins, and the operator's care of registrars' accounts."""

import logging

from google.protobuf.field_mask_pb2 import FieldMask

from enumreg import conditions
from enumreg.conditions import Refused, require
from enumreg.policy.v1 import registrars_pb2 as api
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, ACTION_UPDATE
from enumreg_policy.passwords import Passwords
from enumreg_policy.reads import Reads
from enumreg_policy.rules import accounts
from enumreg_policy.runner import Runner
from enumreg_policy.store import registrars
from enumreg_policy.transaction import Transaction

log = logging.getLogger(__name__)

CHANGEABLE = [field.name for field in Registrar.DESCRIPTOR.fields if field.name != "id"]


class Accounts:
    def __init__(self, runner: Runner, reads: Reads) -> None:
        self._runner = runner
        self._reads = reads
        self._passwords = Passwords()

    async def login(self, request: api.LoginRequest) -> api.LoginResponse:
        async with self._reads.database.session() as session:
            account = await registrars.with_password(session, request.registrar)
        cause = accounts.barred(account[0], request) if account else conditions.UNKNOWN_LOGIN
        if not await self._passwords.verify(account[1] if account else None, request.password):
            cause = cause or "the password is wrong"
        if cause:
            # Only the operator learns which it was. An unknown id may be a misplaced password.
            known = {"registrar": request.registrar} if account else {}
            log.info("login refused: %s", cause, extra=known)
            details = cause if request.explain_refusal else conditions.WRONG_LOGIN
            raise Refused(conditions.BAD_CREDENTIALS(details))
        if request.new_password:
            await self._update(Registrar(id=request.registrar), [], request.new_password)
        return api.LoginResponse()

    async def create_registrar(
        self, request: api.CreateRegistrarRequest
    ) -> api.CreateRegistrarResponse:
        registrar = request.registrar
        accounts.normalise(registrar)
        require(
            accounts.valid_account(registrar, self._reads.plan),
            accounts.valid_password(request.password),
        )
        password_hash = await self._passwords.hash(request.password)

        async def create(tx: Transaction) -> None:
            if not await registrars.insert(tx.session, registrar, password_hash):
                raise Refused(conditions.ALREADY_EXISTS(f"there is a registrar {registrar.id}"))
            tx.note_on_account(ACTION_CREATE, registrar.id, "")

        await self._runner.run_job(create)
        return api.CreateRegistrarResponse(registrar=registrar)

    async def update_registrar(
        self, request: api.UpdateRegistrarRequest
    ) -> api.UpdateRegistrarResponse:
        fields = list(request.mask.paths)
        if not set(fields) <= set(CHANGEABLE):
            raise Refused(conditions.INVALID_VALUE(f"the mask can name {', '.join(CHANGEABLE)}"))
        registrar = await self._update(request.registrar, fields, request.password)
        return api.UpdateRegistrarResponse(registrar=registrar)

    async def get_registrar(self, request: api.GetRegistrarRequest) -> api.GetRegistrarResponse:
        return api.GetRegistrarResponse(registrar=await self._reads.registrar(request.id))

    async def list_registrars(
        self, request: api.ListRegistrarsRequest
    ) -> api.ListRegistrarsResponse:
        async with self._reads.database.session() as session:
            return api.ListRegistrarsResponse(registrars=await registrars.every(session))

    async def _update(self, given: Registrar, fields: list[str], password: str) -> Registrar:
        require(accounts.valid_password(password) if password else ())
        new_hash = await self._passwords.hash(password) if password else None
        await self._reads.registrar(given.id)

        async def update(tx: Transaction) -> Registrar:
            account = await registrars.with_password(tx.session, given.id, lock=True)
            assert account is not None, "accounts are never deleted"
            registrar, old_hash = account
            old_email = registrar.email
            FieldMask(paths=fields).MergeMessage(given, registrar, replace_repeated_field=True)
            accounts.normalise(registrar)
            require(
                accounts.valid_account(registrar, self._reads.plan, old_email) if fields else ()
            )
            await registrars.save(tx.session, registrar, new_hash or old_hash)
            changes = [f"{field}: {getattr(registrar, field)}" for field in fields]
            changes += ["password"] * bool(password)
            tx.note_on_account(ACTION_UPDATE, registrar.id, "; ".join(changes))
            return registrar

        return await self._runner.run_job(update)
