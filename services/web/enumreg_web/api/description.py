"""/openapi.json."""

from typing import Any

from enumreg_web.transport import problems

SUMMARY = (
    "An ENUM registry's numbers, routes, contacts and name servers. Send `Authorization: Bearer"
    " KEY`. A body may have 1 MiB, a batch 32 MiB and 100,000 rows, and a page 1,000 items."
    " Later releases add paths, fields and values, and remove none."
)


def name_problems(description: dict[str, Any]) -> None:
    """FastAPI gives every response of a route the media type of its success."""
    schema = {"schema": {"$ref": "#/components/schemas/Problem"}}
    for path, operations in description["paths"].items():
        for operation in operations.values() if path.startswith("/v1/") else ():
            for status in ("4XX", "5XX"):
                operation["responses"][status]["content"] = {problems.MEDIA_TYPE: schema}
