"""Pages and their cursors. A cursor is a position in an index, so all pages cost the same."""

import base64
import hashlib
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from google.protobuf.message import Message
from pydantic import TypeAdapter

from enumreg.conditions import BAD_CURSOR, OUT_OF_RANGE, Refused

M = TypeVar("M", bound=Message)
Position = tuple[Any, ...]
# The rows after a position, at most so many. One that the request does not want is None.
Read = Callable[[Position, int], Awaitable[Sequence[tuple[Position, M | None]]]]

DEFAULT_SIZE, MAX_SIZE = 100, 1000
READ_AT_ONCE = 250
# Where filters pass few of the rows that are read, a page ends early.
MAX_READ = 5000
# Half of what gRPC's clients take by default.
MAX_BYTES = 2 * 1024 * 1024
_CHECK_BYTES = 6


class Order:
    """`first` is the position before all rows."""

    def __init__(self, position_type: Any, *first: object) -> None:
        self.first: Position = first
        self._adapter: TypeAdapter[Position] = TypeAdapter(position_type)

    def cursor(self, request: Message, position: Position) -> str:
        text = self._adapter.dump_json(position)
        return base64.urlsafe_b64encode(_check(request, text) + text).decode().rstrip("=")

    def position(self, request: Message, cursor: str) -> Position:
        with suppress(ValueError):
            whole = base64.b64decode(cursor + "=" * (-len(cursor) % 4), "-_", validate=True)
            check, text = whole[:_CHECK_BYTES], whole[_CHECK_BYTES:]
            if check == _check(request, text) and rb"\u0000" not in text:
                return self._adapter.validate_json(text)
        details = "give the `next` of the page before, whole, with the same registrar and filters"
        raise Refused(BAD_CURSOR(details))


async def read_page(
    request: Any, order: Order, read: Read[M], first: Position = ()
) -> tuple[list[M], str]:
    """The page that the request asks for, and the cursor of the next."""
    size, cursor = request.page.size or DEFAULT_SIZE, request.page.after
    if size > MAX_SIZE:
        raise Refused(OUT_OF_RANGE(f"a page holds {MAX_SIZE} at most, not {size}"))
    after = order.position(request, cursor) if cursor else first or order.first
    page: list[M] = []
    room, unread, limit = MAX_BYTES, MAX_READ, min(size + 1, READ_AT_ONCE)
    while unread > 0:
        rows = await read(after, limit)
        for position, item in rows:
            if item is not None:
                if len(page) == size or room < 0:
                    return page, order.cursor(request, after)
                page.append(item)
                room -= item.ByteSize()
            after = position
        if len(rows) < limit:
            return page, ""
        unread, limit = unread - limit, READ_AT_ONCE
    return page, order.cursor(request, after)


def mentions(message: Message, text: str) -> bool:
    """Whether any of its texts holds this one, in any case. Of `meta`, only the roid counts."""
    return not text or any(text.casefold() in each.casefold() for each in _texts(message))


def _texts(message: Message) -> Iterator[str]:
    for field, value in message.ListFields():
        if field.name == "meta":
            yield value.roid
        elif field.message_type or field.type == field.TYPE_STRING:
            for each in [value] if isinstance(value, str | Message) else value:
                yield from [each] if isinstance(each, str) else _texts(each)


def _check(request: Any, position: bytes) -> bytes:
    """It tells a cursor that was cut, or is another listing's. It need keep no secret."""
    question = type(request)()
    question.CopyFrom(request)
    question.ClearField("page")
    asked = type(request).__name__.encode() + question.SerializeToString(deterministic=True)
    return hashlib.sha256(asked + position).digest()[:_CHECK_BYTES]
