"""Sending a file's rows to policy in batches."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from enumreg.cli.admin.importing.keys import Footprint, is_sent
from enumreg.cli.admin.importing.rehearsal import Rehearsal
from enumreg.cli.admin.importing.repeats import Repeats
from enumreg.cli.admin.importing.sources import Source
from enumreg.cli.conventions import printable
from enumreg.conditions import OVERLOADED, UNAVAILABLE, Refused
from enumreg.errors import Failure
from enumreg.policy.v1.bulk_pb2 import (
    BulkObject,
    ImportObjectsRequest,
    ImportObjectsResponse,
    ImportResult,
)
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.spreadsheets.reading import SheetError
from enumreg.spreadsheets.rows import Row

BATCH_ROWS = 1000
BATCH_BYTES = 1024 * 1024
CALL_SECONDS = 120
# Enough to ride out a restart of policy or its database.
RETRY_PAUSES = (0.2, 1, 2, 4, 8)


class _Sent(NamedTuple):
    rows: list[Row]
    footprint: Footprint
    # How many earlier rows of a dry run went before them.
    context: int
    call: Future[ImportObjectsResponse]


def send(
    source: Source,
    policy: DirectClient,
    template: ImportObjectsRequest,
    rehearsal: Rehearsal | None,
    repeats: Repeats | None,
) -> Iterator[tuple[list[Row], Sequence[ImportResult]]]:
    """Each batch, with the results of its rows that were sent.

    Policy checks one batch while its database writes the one before. Batches that could collide go
    one after the other, so the earlier row always wins.
    """
    under_way: deque[_Sent] = deque()

    def finish(sent: _Sent) -> tuple[list[Row], Sequence[ImportResult]]:
        try:
            results = sent.call.result().results[sent.context :]
        except Refused as refused:
            raise Failure(
                f"{source.path}: stopped at row {sent.rows[0].number}: {refused}. It is safe to run"
                " the import again."
            ) from None
        if rehearsal:
            objects = (row.object for row in sent.rows if is_sent(row))
            pairs = zip(objects, results, strict=True)
            rehearsal.remember(each for each, result in pairs if result.created or result.updated)
        return sent.rows, results

    with ThreadPoolExecutor(2) as callers:
        for rows in _batches(source, repeats):
            objects = [row.object for row in rows if is_sent(row)]
            footprint = Footprint(objects)
            alone = rehearsal or (under_way and footprint.could_collide(under_way[-1].footprint))
            while len(under_way) > (0 if alone else 1):
                yield finish(under_way.popleft())
            earlier = rehearsal.bearing_on(objects) if rehearsal else []
            request = ImportObjectsRequest(objects=earlier + objects)
            request.MergeFrom(template)
            under_way.append(
                _Sent(rows, footprint, len(earlier), callers.submit(_call, policy, request))
            )
        yield from map(finish, under_way)


def _batches(source: Source, repeats: Repeats | None) -> Iterator[list[Row]]:
    batch: list[Row] = []
    size, fields = 0, BulkObject(fields=source.fields)
    try:
        for row in source.rows:
            row.object.MergeFrom(fields)
            batch.append(repeats.checked(row, printable(source.path.name)) if repeats else row)
            size += row.object.ByteSize()
            if len(batch) == BATCH_ROWS or size > BATCH_BYTES:
                yield batch
                batch, size = [], 0
    except SheetError as error:
        batch.append(Row(error.row, BulkObject(), [f"{error}; the rest of the file was not read"]))
    if batch:
        yield batch


def _call(policy: DirectClient, request: ImportObjectsRequest) -> ImportObjectsResponse:
    for pause in RETRY_PAUSES:
        try:
            return policy.call(request, ImportObjectsResponse, CALL_SECONDS)
        except Refused as refused:
            if not (refused.has(UNAVAILABLE) or refused.has(OVERLOADED)):
                raise
        time.sleep(pause)
    return policy.call(request, ImportObjectsResponse, CALL_SECONDS)
