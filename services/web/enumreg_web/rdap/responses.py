"""RDAP's envelope: the media type, the headers, errors, and where links point."""

import re
from http import HTTPStatus
from typing import Any

from fastapi import Request
from fastapi.responses import JSONResponse, Response

Json = dict[str, Any]

PREFIX = "/rdap"
MEDIA_TYPE = "application/rdap+json"
# RFC 7480, 5.6.
_CORS = {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Retry-After"}
_AUTHORITY = re.compile(r"([A-Za-z0-9._-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\])(:[0-9]{1,5})?")


def answer(body: Json, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    body = {"rdapConformance": ["rdap_level_0"], **body}
    return JSONResponse(body, status, _CORS | (headers or {}), MEDIA_TYPE)


def error(status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    """RFC 9083, 6."""
    body = {"errorCode": status, "title": HTTPStatus(status).phrase, "description": [cause]}
    return answer(body, status, headers)


def base_url(request: Request) -> str:
    """As the client wrote it. The gate has already put the client's scheme in the scope."""
    named = [request.headers.get("host", "")]
    if request.app.state.registry.settings.trusted_proxies:
        # Each proxy appends the name that it was asked for.
        named.insert(0, request.headers.get("x-forwarded-host", "").partition(",")[0].strip())
    host, port = request.scope["server"]
    own = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    return f"{request.scope['scheme']}://{next(filter(_AUTHORITY.fullmatch, named), own)}{PREFIX}"


def self_link(href: str, asked: str) -> Json:
    """RFC 9083, 4.2."""
    return {"value": asked, "rel": "self", "href": href, "type": MEDIA_TYPE}
