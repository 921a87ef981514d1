"""RDAP's paths (RFC 9082). Query parameters and `Accept` are ignored (RFC 7480, 4.2 and 4.3)."""

import re
from collections.abc import Callable, Coroutine
from http import HTTPMethod
from typing import Any
from urllib.parse import quote

import idna
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from enumreg.conditions import INVALID_VALUE, WRONG_METHOD, Refused
from enumreg.numbers import e164
from enumreg.policy.v1 import public_pb2 as rpc
from enumreg_web.operations.registry import Registry
from enumreg_web.rdap import objects
from enumreg_web.rdap.responses import PREFIX, answer, base_url, error, self_link
from enumreg_web.transport.problems import headers_for, status_of

_READ = ["GET", "HEAD"]
_NOT_IMPLEMENTED = ("ip", "autnum", "entity", "domains", "nameservers", "entities")
_USAGE = "ask for domain/NAME, nameserver/NAME or help"
_LABEL = re.compile("[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?")
_HELP = [
    "This is the RDAP service of an ENUM registry.",
    "domain/NAME shows a telephone number. NAME is its ENUM name, such as"
    " 7.6.5.4.3.2.1.0.2.1.3.e164.arpa, or the number, such as +31201234567. A number inside a"
    " block gets the block.",
    "nameserver/NAME shows a name server that a number is delegated to.",
    "There are no searches, and nothing about a number's holder is shown.",
    "Requests are limited by address. After a 429, wait as long as Retry-After says.",
]


class PublicRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        run = super().get_route_handler()

        async def handle(request: Request) -> Response:
            try:
                await _registry(request).count_public_request(request.scope["client"][0])
                if request.method not in _READ:
                    raise Refused(WRONG_METHOD(f"RDAP does not take {request.method}"))
                return await run(request)
            except Refused as refused:
                request.state.log["conditions"] = [each.code for each in refused.conditions]
                status, headers = status_of(refused), headers_for(refused)
                if status == 405:
                    headers["Allow"] = ", ".join(_READ)
                # The details of a failure name the registry's own hosts.
                cause = refused.cause.details if status < 500 else "try again later"
                return error(status, cause, headers)

        return handle


router = APIRouter(prefix=PREFIX, route_class=PublicRoute, include_in_schema=False)


@router.api_route("/domain/{name}", methods=_READ)
async def domain(request: Request, name: str) -> Response:
    asked = rpc.GetPublicNumberRequest(number=_number(name) if name[0] == "+" else _ldh(name))
    found = await _registry(request).policy.call(asked, rpc.GetPublicNumberResponse)
    base = base_url(request)
    return answer(objects.domain(found, base, f"{base}/domain/{quote(name, '+')}"))


@router.api_route("/nameserver/{name}", methods=_READ)
async def nameserver(request: Request, name: str) -> Response:
    asked = rpc.GetPublicNameServerRequest(name=_ldh(name))
    found = await _registry(request).policy.call(asked, rpc.GetPublicNameServerResponse)
    base = base_url(request)
    return answer(objects.nameserver(found, base, f"{base}/nameserver/{quote(name)}"))


@router.api_route("/help", methods=_READ)
async def usage(request: Request) -> Response:
    url = f"{base_url(request)}/help"
    notice = {"title": "Help", "description": _HELP, "links": [self_link(url, url)]}
    return answer({"notices": [notice]})


@router.api_route("", methods=list(HTTPMethod))
@router.api_route("/{rest:path}", methods=list(HTTPMethod))
async def anything_else(request: Request) -> Response:
    """RFC 9082, 1, and RFC 7480, 5.4."""
    kind = request.path_params.get("rest", "").partition("/")[0]
    if kind in _NOT_IMPLEMENTED:
        return error(501, f"queries for {kind} are not implemented; {_USAGE}")
    return error(400, f"this is no RDAP query; {_USAGE}")


def _registry(request: Request) -> Registry:
    registry: Registry = request.app.state.registry
    return registry


def _number(typed: str) -> str:
    try:
        return e164.as_typed(typed)
    except ValueError as fault:
        raise Refused(INVALID_VALUE(str(fault))) from None


def _ldh(name: str) -> str:
    """A query may have U-labels (RFC 9082, 3.1.3)."""
    try:
        plain = name if name.isascii() else idna.encode(name, uts46=True).decode()
    except UnicodeError as fault:
        raise Refused(INVALID_VALUE(f"this is no internationalized name: {fault}")) from None
    plain = plain.removesuffix(".")
    if len(plain) > 253 or not all(map(_LABEL.fullmatch, plain.split("."))):
        raise Refused(INVALID_VALUE("this is no domain name of letters, digits and hyphens"))
    return plain
