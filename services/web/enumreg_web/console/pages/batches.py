"""A CSV of changes: its preview, applying it, its progress and its results."""

from fastapi import Response
from fastapi.responses import StreamingResponse

from enumreg.conditions import FORM_NOT_OURS, VALUE_MISSING, Refused
from enumreg_web.batches import results, sheet
from enumreg_web.batches.running import Batches
from enumreg_web.console import listing
from enumreg_web.console.forms import Form
from enumreg_web.console.rendering import url
from enumreg_web.console.routing import Pages
from enumreg_web.console.visits import Visit
from enumreg_web.models.batches import RowFilter, RowResults

REFRESH_SECONDS = 1
# For the form's other fields and its boundaries.
FORM_BYTES = 4096

pages = Pages()


@pages.view("/console/batches")
async def choose_file(visit: Visit) -> Response:
    return _file_form(visit, Form())


@pages.upload("/console/batches")
async def preview(visit: Visit) -> Response:
    async def read() -> bytes:
        visit.request.state.max_body_bytes = sheet.MAX_BYTES + FORM_BYTES
        await visit.receive()
        if "file" not in visit.files:
            raise Refused(VALUE_MISSING("file: choose a CSV file"))
        return visit.files["file"]

    form = Form()
    with form.catching():
        batch = await _batches(visit).start(visit.caller, read, preview=True)
        return visit.go(url("batches", batch.id))
    if form.refused and form.refused.has(FORM_NOT_OURS):
        raise form.refused
    return _file_form(visit, form)


@pages.view("/console/batches/{id}")
async def show_batch(visit: Visit, id: str) -> Response:
    record = await _batches(visit).find(visit.caller, id)
    running, found = record.batch.state == "running", RowResults(results=[], next=None)
    with visit.query.catching():
        if not running:
            wanted = RowFilter.read(visit.query.filled("result", "after") | {"limit": listing.ROWS})
            found = await _rows(visit, record, wanted)
    response = visit.page("batch.html", form=visit.query, batch=record.batch, found=found)
    if running and not visit.query["paused"]:
        response.headers["Refresh"] = str(REFRESH_SECONDS)
    return response


@pages.button("/console/batches/{id}/apply")
async def apply(visit: Visit, id: str) -> Response:
    batch = await _batches(visit).apply(visit.caller, id)
    # With its preview's id, the page can offer to go on after an interruption.
    return visit.go(f"{url('batches', batch.id)}?preview={id}")


@pages.view("/console/batches/{id}/results.csv")
async def download_results(visit: Visit, id: str) -> Response:
    batches = _batches(visit)
    lines = await results.as_csv(batches.shelf, await batches.find(visit.caller, id))
    headers = {"Content-Disposition": 'attachment; filename="results.csv"'}
    return StreamingResponse(lines, headers=headers, media_type="text/csv")


def _batches(visit: Visit) -> Batches:
    batches: Batches = visit.request.app.state.batches
    return batches


def _file_form(visit: Visit, form: Form) -> Response:
    return visit.page("batches.html", form=form, columns=sheet.COLUMNS, most=sheet.MAX_ROWS)


async def _rows(visit: Visit, record: results.Record, wanted: RowFilter) -> RowResults:
    """Past any stretch in which no row has the result that is wanted."""
    while True:
        found = await results.page(_batches(visit).shelf, record, wanted)
        if found.results or not found.next:
            return found
        wanted.after = found.next
