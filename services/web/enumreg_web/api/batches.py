"""/v1/batches."""

from dataclasses import replace
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from enumreg.conditions import PARSE_ERROR, Refused
from enumreg_web.api import routing
from enumreg_web.api.routing import Creator, Reader
from enumreg_web.batches import results, sheet
from enumreg_web.batches.running import Batches
from enumreg_web.models.batches import Batch, BatchOptions, RowFilter, RowResults
from enumreg_web.models.values import Name

_CSV = {"text/csv": {"schema": {"type": "string"}}}

router = routing.new_router("batches")


async def _batches(request: Request) -> Batches:
    batches: Batches = request.app.state.batches
    return batches


All = Annotated[Batches, Depends(_batches)]


@router.post(
    "/batches", status_code=202, openapi_extra={"requestBody": {"required": True, "content": _CSV}}
)
async def start_batch(
    caller: Creator,
    batches: All,
    options: Annotated[BatchOptions, Query()],
    request: Request,
    response: Response,
) -> Batch:
    """Create, update and delete numbers, one in each row of a CSV: `action,number,route`."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Refused(PARSE_ERROR("send the file itself as the body: curl --data-binary @FILE"))
    request.state.max_body_bytes = sheet.MAX_BYTES
    batch = await batches.start(replace(caller, dry_run=options.dry_run), request.body)
    response.headers["Location"] = f"/v1/batches/{batch.id}"
    return batch


@router.get("/batches/{id}")
async def get_batch(caller: Reader, batches: All, id: Name) -> Batch:
    return (await batches.find(caller, id)).batch


@router.get("/batches/{id}/results")
async def list_batch_results(
    caller: Reader, batches: All, id: Name, wanted: Annotated[RowFilter, Query()]
) -> RowResults:
    """In the order of the file, once the batch has ended."""
    return await results.page(batches.shelf, await batches.find(caller, id), wanted)


@router.get(
    "/batches/{id}/results.csv", response_class=Response, responses={200: {"content": _CSV}}
)
async def download_batch_results(caller: Reader, batches: All, id: Name) -> Response:
    lines = await results.as_csv(batches.shelf, await batches.find(caller, id))
    return StreamingResponse(lines, media_type="text/csv")
