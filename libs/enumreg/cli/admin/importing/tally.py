"""What the operator is told of an import."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence

from enumreg.cli.admin.importing.keys import is_sent, name_of
from enumreg.cli.admin.importing.sources import Source
from enumreg.cli.conventions import printable
from enumreg.conditions import describe, is_error
from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest, ImportResult
from enumreg.spreadsheets.rows import Row

MAX_SHOWN = 400
# Warnings that differ only in such words are of one kind.
_PARTICULARS = re.compile(r"\S*[0-9]\S*")


class Tally:
    """One file's results. Each refusal is told at once; a warning once, with its count."""

    def __init__(
        self,
        source: Source,
        request: ImportObjectsRequest,
        tell: Callable[[str], None],
        as_json: bool,
    ) -> None:
        self._source, self._request = source, request
        self._tell = tell
        self._as_json = as_json
        outcomes = ("created", *["updated"] * request.update, "unchanged", "refused")
        self._counts = dict.fromkeys(outcomes, 0)
        self._warned = Counter[str]()
        self._first_warnings: dict[str, tuple[Row, str]] = {}
        self.rows_done = 0

    def add(self, rows: Sequence[Row], results: Sequence[ImportResult]) -> None:
        answers = iter(results)
        self.rows_done += len(rows)
        for row in rows:
            result = next(answers) if is_sent(row) else ImportResult()
            if errors := row.faults or [describe(c) for c in result.conditions if is_error(c)]:
                self._counts["refused"] += 1
                self._report(row, "error", "; ".join(errors))
                if row.object.HasField("route"):
                    self._source.refused_routes.add(row.object.route.name)
                continue
            if is_sent(row):
                self._count(row, result)
            warnings = {each.code: f"{each.code} {each.details}" for each in result.conditions}
            warnings |= {_PARTICULARS.sub("", text): text for text in row.warnings}
            for kind, text in warnings.items():
                self._warned[kind] += 1
                self._first_warnings.setdefault(kind, (row, text))

    def finish(self) -> dict[str, object]:
        for kind, (row, text) in self._first_warnings.items():
            more = self._warned[kind] - 1
            self._report(row, "warning", f"{text} (and {more:,} more like it)" if more else text)
        return {"file": str(self._source.path), "of": self._source.table.name, **self._counts}

    def _count(self, row: Row, result: ImportResult) -> None:
        outcome = "created" if result.created else "updated" if result.updated else "unchanged"
        self._counts[outcome] += 1
        # Where each row can only create what it says, a list would repeat the file.
        if self._request.dry_run and (self._request.update or row.label) and outcome != "unchanged":
            what = self._changes(result) if result.updated else "is new"
            self._report(row._replace(label=name_of(row.object)), "change", what)

    def _changes(self, result: ImportResult) -> str:
        table = self._source.table
        sides = getattr(result.before, table.field), getattr(result.after, table.field)
        cells = {each.name: [each.write(side) for side in sides] for each in table.columns}
        return "; ".join(
            f"{name}: {_shown(old)} -> {_shown(new)}"
            for name, (old, new) in cells.items()
            if old != new
        )

    def _report(self, row: Row, severity: str, cause: str) -> None:
        path, cause = str(self._source.path), f"{row.label}: {cause}" if row.label else cause
        if self._as_json:
            report = {"file": path, "row": row.number, "severity": severity, "cause": cause}
            self._tell(json.dumps(report))
            return
        unit = "row" if self._source.file else "line"
        line = printable(f"{path}, {unit} {row.number}: {severity}: {cause}")
        # Apart from the errors, which a long list would hide.
        (print if severity == "change" else self._tell)(line)


def _shown(cell: str) -> str:
    text = cell.replace("\n", ", ") or "(none)"
    return f"{text[:MAX_SHOWN]} ..." if len(text) > MAX_SHOWN else text
