"""The templates, the static files, and how values are written for people."""

import hashlib
import re
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
import phonenumbers

_FOLDER = Path(__file__).parent
_MEDIA_TYPES = {".css": "text/css", ".svg": "image/svg+xml"}

# EPP's statuses in plain words, each with its tone.
STATUSES = {
    "ok": ("Active", "good"),
    "inactive": ("No records", "plain"),
    "linked": ("In use", "plain"),
    "pendingTransfer": ("Transfer pending", "warn"),
    "pendingDelete": ("Deleted", "bad"),
    "clientHold": ("On hold", "warn"),
    "clientUpdateProhibited": ("Edits locked", "plain"),
    "clientTransferProhibited": ("Transfer locked", "plain"),
    "clientRenewProhibited": ("Renewal locked", "plain"),
    "clientDeleteProhibited": ("Deletion locked", "plain"),
    "serverHold": ("Held by the registry", "bad"),
    "serverUpdateProhibited": ("Edits locked by the registry", "warn"),
    "serverTransferProhibited": ("Transfer locked by the registry", "warn"),
    "serverRenewProhibited": ("Renewal locked by the registry", "warn"),
    "serverDeleteProhibited": ("Deletion locked by the registry", "warn"),
}


class Static(NamedTuple):
    content: bytes
    media_type: str
    url: str


def _static(path: Path) -> Static:
    content = path.read_bytes()
    url = f"/console/static/{path.name}?v={hashlib.sha256(content).hexdigest()[:12]}"
    return Static(content, _MEDIA_TYPES[path.suffix], url)


STATIC = {
    path.name: _static(path)
    for path in (_FOLDER / "static").iterdir()
    if path.suffix in _MEDIA_TYPES
}


def url(*parts: str) -> str:
    return "/".join(("/console", *(quote(part, "+") for part in parts)))


def spaced(number: str) -> str:
    """`+31 20 123 4567`. Anything that is no number stays as it is."""
    if not re.fullmatch(r"\+[0-9]+", number):
        return number
    # It also groups the beginning of a number, such as a block.
    formatter = phonenumbers.AsYouTypeFormatter("ZZ")
    return [formatter.input_digit(each) for each in number][-1].strip(" -").replace("-", " ")


def _day(value: str | date) -> str:
    day = date.fromisoformat(value) if isinstance(value, str) else value
    return f"{day.day} {day:%b %Y}"


def _moment(at: datetime) -> str:
    return f"{_day(at)}, {at:%H:%M} UTC"


def _words(name: str) -> str:
    """`create_number` and `clientApproved` as a sentence would have them."""
    return re.sub("[_-]|(?<=[a-z])(?=[A-Z])", " ", name).capitalize()


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(url=url, STATIC=STATIC, STATUSES=STATUSES)
_TEMPLATES.filters.update(
    spaced=spaced, day=_day, moment=_moment, words=_words, counted=_counted, grouped="{:,}".format
)


def render(template: str, values: Mapping[str, Any]) -> str:
    return _TEMPLATES.get_template(template).render(values)
