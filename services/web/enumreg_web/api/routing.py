"""What every route of the API does first and last: the key, the body, and problems."""

import hashlib
import json
import re
from collections.abc import Callable, Coroutine
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.datastructures import MutableHeaders

from enumreg import conditions, versions
from enumreg.conditions import Refused
from enumreg.registry.v1.commands_pb2 import AuthInfo, Outcome
from enumreg.registry.v1.objects_pb2 import Meta
from enumreg_web.models.answers import Problem
from enumreg_web.models.values import Text, malformed
from enumreg_web.operations.caller import Caller, authenticate, credentials_of
from enumreg_web.transport.problems import problem, status_of

# By collection: what says that the object in the path is not there.
_ABSENT = {
    "numbers": (conditions.NO_SUCH_NUMBER, conditions.UNKNOWN_KIND),
    "routes": (conditions.NO_SUCH_ROUTE,),
    "contacts": (conditions.NO_SUCH_CONTACT,),
    "nssets": (conditions.NO_SUCH_NSSET,),
    "hosts": (conditions.NO_SUCH_HOST,),
    "messages": (conditions.NO_SUCH_MESSAGE,),
    "batches": (conditions.NO_SUCH_BATCH,),
}
_ENTITY_TAG = re.compile(r'\A(?:W/)?"(.*)"\Z')


class KeyedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        run = super().get_route_handler()

        async def handle(request: Request) -> Response:
            if self.body_field:
                # Whatever the client says, since `curl -d` calls it a form.
                MutableHeaders(scope=request.scope)["content-type"] = "application/json"
            try:
                await _admit(request)
                if request.query_params and not self.dependant.query_params:
                    name = next(iter(request.query_params))
                    raise Refused(conditions.INVALID_VALUE(f"{name}: there is no such field here"))
                request.state.body = await _read_json(request) if self.body_field else None
                return await run(request)
            except RequestValidationError as error:
                refused = malformed(error.errors())
            except Refused as error:
                refused = error
            request.state.log["conditions"] = [each.code for each in refused.conditions]
            return problem(refused, self._status(refused))

        return handle

    def _status(self, refused: Refused) -> int:
        """404 is about the path. Something missing that the body names is 422."""
        absent = _ABSENT[self.path.split("/")[2]] if "{" in self.path else ()
        if refused.cause.code in (each.code for each in absent):
            return 404
        return 422 if status_of(refused) == 404 else status_of(refused)


def new_router(tag: str) -> APIRouter:
    problems = {"model": Problem, "description": "Every condition that was found."}
    return APIRouter(
        prefix="/v1",
        tags=[tag],
        route_class=KeyedRoute,
        dependencies=[Depends(HTTPBearer(scheme_name="key", auto_error=False))],
        responses={"4XX": problems, "5XX": problems},
        generate_unique_id_function=lambda route: route.name,
    )


async def _admit(request: Request) -> None:
    """Before the body is read."""
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise Refused(conditions.BAD_KEY("send the header `Authorization: Bearer KEY`"))
    credentials = credentials_of(key.strip(), request.scope["client"][0])
    caller = request.state.caller = await authenticate(request.app.state.registry, credentials)
    request.state.log.update(registrar=caller.registrar, key=caller.account.key.id)
    if request.method not in ("GET", "HEAD"):
        caller.require_full_key()


async def _read_json(request: Request) -> object:
    try:
        body = await request.body()
        return json.loads(body, object_pairs_hook=_without_repeats) if body else None
    except (ValueError, RecursionError) as error:
        raise Refused(conditions.PARSE_ERROR(f"the body is not valid JSON: {error}")) from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same field twice")
    return fields


async def _reader(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _creator(
    request: Request,
    idempotency_key: Annotated[
        str,
        Header(
            alias="Idempotency-Key",
            pattern="^[!-~]{0,255}$",
            description="Your own name for this change. A repeat returns the first answer.",
        ),
    ] = "",
) -> Caller:
    asked = json.dumps([request.method, request.scope["path"], request.state.body], sort_keys=True)
    fingerprint = hashlib.sha256(f"{idempotency_key} {asked}".encode()).digest()
    return replace(await _reader(request), idempotency_key=idempotency_key, fingerprint=fingerprint)


async def _changer(
    caller: Annotated[Caller, Depends(_creator)],
    if_match: Annotated[
        str | None,
        Header(alias="If-Match", max_length=1000, description="The ETag that you last read."),
    ] = None,
) -> Caller:
    """A weak tag counts too, since a proxy that compresses weakens ours."""
    tags = [] if if_match is None else if_match.split(",")
    return replace(caller, if_version=[_ENTITY_TAG.sub(r"\1", tag.strip()) for tag in tags])


async def _proof(
    password: Annotated[Text, Header(alias="Auth-Info", description="EPP's authInfo.")] = "",
    roid: Annotated[Text, Header(alias="Auth-Info-Roid", description="If it is a contact's.")] = "",
) -> AuthInfo:
    return AuthInfo(password=password.encode("latin-1").decode(errors="replace"), roid=roid)


Reader = Annotated[Caller, Depends(_reader)]
Creator = Annotated[Caller, Depends(_creator)]
Changer = Annotated[Caller, Depends(_changer)]
Proof = Annotated[AuthInfo, Depends(_proof)]


def tag_version(response: Response, meta: Meta) -> None:
    response.headers["ETag"] = f'"{versions.version_of(meta)}"'


def tell_if_pending(response: Response, outcome: Outcome) -> None:
    response.status_code = 202 if outcome.transfer.status == "pending" else 200
