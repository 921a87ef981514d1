"""`enumreg admin export`."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from enumreg.cli.admin.connection import connect
from enumreg.cli.admin.output import Json, show_rows
from enumreg.errors import Failure
from enumreg.policy.v1.bulk_pb2 import ExportObjectsRequest, ExportObjectsResponse
from enumreg.runtime.names import POLICY
from enumreg.spreadsheets.tables import IMPORT_ORDER
from enumreg.spreadsheets.writing import new_sheet


def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the CSV files go.")],
    as_json: Json = False,
) -> None:
    """Write all contacts, hosts, sets, routes and numbers, as of one moment, for `import`."""
    if folder.is_file():
        raise Failure(f"{folder} is a file; export writes five files, and needs a folder for them")
    paths = {table.field: folder / f"{table.name}.csv" for table in IMPORT_ORDER}
    columns = {table.field: table.columns for table in IMPORT_ORDER}
    counts = Counter[str]()
    with connect(POLICY) as policy, ExitStack() as sheets:
        folder.mkdir(parents=True, exist_ok=True)
        writers = {
            field: sheets.enter_context(new_sheet(path, [each.name for each in columns[field]]))
            for field, path in paths.items()
        }
        for response in policy.stream(ExportObjectsRequest(), ExportObjectsResponse):
            for each in response.objects:
                ((field, subject),) = each.ListFields()
                writers[field.name]([column.write(subject) for column in columns[field.name]])
                counts[field.name] += 1
    show_rows(
        [{"file": str(path), "rows": counts[field]} for field, path in paths.items()], as_json
    )
