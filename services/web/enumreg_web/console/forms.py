"""What was typed into a form, and what was wrong with it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from enumreg import conditions as c
from enumreg.conditions import Refused
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg_web.transport.problems import status_of

MAX_FIELDS = 1000

# The field that a condition is about, unless its details begin with a field's name.
_ABOUT = {
    "number": (
        *(c.UNKNOWN_KIND, c.NUMBER_EXISTS, c.KIND_DENIED, c.NO_SUCH_NUMBER, c.ALREADY_SPONSOR),
        *(c.BLOCKED_BY_LESS_SPECIFIC, c.BLOCKED_BY_MORE_SPECIFIC),
    ),
    "token": (
        *(c.TOKEN_REQUIRED, c.FOREIGN_TOKEN, c.TOKEN_FOR_OTHER_NUMBER, c.TOKEN_EXPIRED),
        *(c.TOKEN_STALE, c.BAD_SIGNATURE, c.DUPLICATE_SERIAL, c.RENEWAL_FOR_OTHER_NUMBER),
        *(c.PARSE_ERROR, c.SCHEMA_ERROR, c.UNKNOWN_CERTIFICATE, c.UNKNOWN_ENTITY),
    ),
    "route": (c.NO_SUCH_ROUTE,),
    "naptrs": (c.INVALID_NAPTR, c.NAPTR_NOT_ALLOWED, c.UNUSABLE_NAPTR),
    "hosts": (c.NO_SUCH_HOST, c.INVALID_HOSTNAME, c.TOO_FEW_NAME_SERVERS, c.DUPLICATE_HOSTNAME),
    "nsset": (c.NO_SUCH_NSSET, c.FOREIGN_NSSET),
    "ds": (c.INVALID_DS, c.UNKNOWN_DS_ALGORITHM),
    "numberholder": (c.HOLDER_MISSING, c.HOLDER_UNFIT, c.WRONG_HOLDER_TYPE),
    "range_holder": (c.UNKNOWN_RANGE_HOLDER,),
    "period_months": (c.PERIOD_TOO_LONG,),
    "auth_info": (c.BAD_AUTH_INFO, c.GUESSABLE_AUTH_INFO),
    "email": (c.INVALID_EMAIL,),
    "id": (c.CONTACT_EXISTS,),
    "key": (c.BAD_KEY,),
}
_FIELDS = {kind.code: name for name, kinds in _ABOUT.items() for kind in kinds}
_NAMED = re.compile(r"([a-z_0-9.]+)(?:: (.*)| (is required))", re.DOTALL)


@dataclass
class Form:
    values: dict[str, str] = field(default_factory=dict)
    refused: Refused | None = None

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "").strip()

    def filled(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names if self[name]}

    def tokens(self) -> list[dict[str, str]]:
        return [{"xml": self["token"]}] if self["token"] else []

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A refusal ends the block, and is shown with the form."""
        try:
            yield
        except Refused as refused:
            self.refused = refused

    @property
    def status(self) -> int:
        """404 and 401 would be about the page, and not about what the form names."""
        status = status_of(self.refused) if self.refused else 200
        return {404: 422, 401: 403}.get(status, status)

    @property
    def is_stale(self) -> bool:
        return self.refused is not None and self.refused.has(c.VERSION_MISMATCH)

    def errors(self, name: str) -> list[str]:
        found = map(_placed, filter(c.is_error, self.refused.conditions if self.refused else ()))
        return [text for place, text in found if place == name]


def _placed(condition: Condition) -> tuple[str, str]:
    if condition.code not in _FIELDS and (named := _NAMED.fullmatch(condition.details)):
        return named[1], named[2] or "This is required."
    return _FIELDS.get(condition.code, ""), condition.details


def changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    """An edit states only what was changed, and so cannot harm what its form does not show."""
    return {name: value for name, value in after.items() if before.get(name) != value}


async def read_body(request: Request) -> tuple[dict[str, str], dict[str, bytes]]:
    """The fields and the files."""
    try:
        if request.headers.get("content-type", "").startswith("multipart/form-data"):
            parser = MultiPartParser(
                request.headers, request.stream(), max_files=1, max_fields=MAX_FIELDS
            )
            # The gate bounds the body, and a container may have no disk to spool to.
            parser.spool_max_size = request.state.max_body_bytes
            parts = await parser.parse()
        else:
            parts = await request.form(max_fields=MAX_FIELDS)
    except (MultiPartException, ValueError, KeyError):
        raise Refused(c.PARSE_ERROR("the form did not arrive whole; send it again")) from None
    fields, files = {}, {}
    for name, part in parts.items():
        if isinstance(part, str):
            fields[name] = part.encode(errors="replace").decode()
        elif part.filename:
            files[name] = await part.read()
    await parts.close()
    if "token_file" in files:
        # As text it is kept when the form comes back, which a file cannot be.
        fields["token"] = files.pop("token_file").decode("utf-8-sig", "replace")
    return fields, files
