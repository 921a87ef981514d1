"""A batch's record and its results, as they lie on the shelf."""

import csv
import io
import re
import zlib
from collections.abc import AsyncIterator, Iterator, Sequence

from pydantic import BaseModel, TypeAdapter
from starlette.concurrency import iterate_in_threadpool

from enumreg.conditions import BAD_CURSOR, BATCH_RUNNING, NO_SUCH_BATCH, Refused
from enumreg.spreadsheets.formulas import guard
from enumreg_web.batches.shelf import Shelf
from enumreg_web.models.batches import Batch, RowFilter, RowResult, RowResults

PART_ROWS = 1000
PARTS_A_PAGE = 20
HEADINGS = ("row", "action", "number", "result", "codes", "details")

_PART = TypeAdapter(list[RowResult])


class Record(BaseModel):
    batch: Batch
    registrar: str
    # Of the file.
    digest: str
    # A batch that is sent again has the same id, and a new run.
    run: str

    @property
    def answered(self) -> int:
        return self.batch.ok + self.batch.refused


async def store_part(shelf: Shelf, record: Record, index: int, rows: list[RowResult]) -> None:
    await shelf.put(record.registrar, f"{record.run}:{index}", zlib.compress(_PART.dump_json(rows)))


async def page(shelf: Shelf, record: Record, wanted: RowFilter) -> RowResults:
    _require_ended(record)
    if not re.fullmatch("[0-9]{0,6}", wanted.after):
        raise Refused(BAD_CURSOR("give the `next` of the page before"))
    position, found = int(wanted.after or 0), list[RowResult]()
    for _ in range(PARTS_A_PAGE):
        if position >= record.answered or len(found) == wanted.limit:
            break
        index, skipped = divmod(position, PART_ROWS)
        for row in _unpacked(await _part(shelf, record, index))[skipped:]:
            if len(found) < wanted.limit:
                position += 1
                found += [row] if wanted.result in (None, row.result) else []
    return RowResults(results=found, next=str(position) if position < record.answered else None)


async def as_csv(shelf: Shelf, record: Record) -> AsyncIterator[bytes]:
    """All parts are fetched first, so that a loss is an error and not a short file."""
    _require_ended(record)
    count = len(range(0, record.answered, PART_ROWS))
    parts = [await _part(shelf, record, index) for index in range(count)]
    return iterate_in_threadpool(_lines(parts))


def _lines(parts: Sequence[bytes]) -> Iterator[bytes]:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    yield f"{','.join(HEADINGS)}\r\n".encode("utf-8-sig")
    for part in parts:
        text = io.StringIO()
        csv.writer(text).writerows(map(guard, _cells(row)) for row in _unpacked(part))
        yield text.getvalue().encode()


def _cells(row: RowResult) -> Sequence[str]:
    codes = " ".join(each.code for each in row.conditions)
    details = " | ".join(f"{each.message}: {each.details}" for each in row.conditions)
    return str(row.row), row.action, row.number, row.result, codes, details


def _require_ended(record: Record) -> None:
    if record.batch.state == "running":
        raise Refused(BATCH_RUNNING(f"{record.answered:,} of {record.batch.rows:,} rows are done"))


async def _part(shelf: Shelf, record: Record, index: int) -> bytes:
    if part := await shelf.get(record.registrar, f"{record.run}:{index}"):
        return part
    raise Refused(
        NO_SUCH_BATCH("its results are gone; send the file again, with the same Idempotency-Key")
    )


def _unpacked(part: bytes) -> list[RowResult]:
    return _PART.validate_json(zlib.decompress(part))


async def are_whole(shelf: Shelf, record: Record) -> bool:
    names = (f"{record.run}:{at // PART_ROWS}" for at in range(0, record.answered, PART_ROWS))
    return all([await shelf.get(record.registrar, name) for name in names])
