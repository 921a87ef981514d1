"""What the operator is told of an import."""

import json
from collections import Counter
from collections.abc import Callable, Sequence

from enumreg.cli.admin.importing.sending import Source
from enumreg.cli.conventions import printable
from enumreg.conditions import describe, is_error
from enumreg.policy.v1.bulk_pb2 import (
    ImportResult,
)
from enumreg.spreadsheets.rows import Row


class Tally:
    """One file's results. Each refusal is told at once; a warning once, with its count."""

    def __init__(self, source: Source, tell: Callable[[str], None], as_json: bool) -> None:
        self._source = source
        self._tell = tell
        self._as_json = as_json
        self._counts = dict.fromkeys(("created", "unchanged", "refused"), 0)
        self._warned = Counter[str]()
        self._first_warnings: dict[str, tuple[int, str]] = {}

    def add(self, rows: Sequence[Row], results: Sequence[ImportResult]) -> None:
        answers = iter(results)
        for row in rows:
            result = ImportResult() if row.faults else next(answers)
            if errors := row.faults or [describe(c) for c in result.conditions if is_error(c)]:
                self._counts["refused"] += 1
                self._report(row.number, "error", "; ".join(errors))
                continue
            self._counts["created" if result.created else "unchanged"] += 1
            warnings = {each.code: f"{each.code} {each.details}" for each in result.conditions}
            if row.warnings:
                warnings["cells"] = row.warnings[0]
            for kind, text in warnings.items():
                self._warned[kind] += 1
                self._first_warnings.setdefault(kind, (row.number, text))

    def finish(self) -> dict[str, object]:
        for kind, (row, text) in self._first_warnings.items():
            more = self._warned[kind] - 1
            self._report(row, "warning", f"{text} (and {more:,} more like it)" if more else text)
        return {"file": str(self._source.path), "of": self._source.sheet.table.name, **self._counts}

    def _report(self, row: int, severity: str, cause: str) -> None:
        path = str(self._source.path)
        if self._as_json:
            self._tell(json.dumps({"file": path, "row": row, "severity": severity, "cause": cause}))
        else:
            self._tell(printable(f"{path}, row {row}: {severity}: {cause}"))
