"""`enumreg admin list` and `enumreg admin search`."""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Annotated, Any

import typer

from enumreg.cli.admin.arguments import typed_day
from enumreg.cli.admin.connection import connect
from enumreg.cli.admin.listing_rows import ROWS, summary_of
from enumreg.cli.admin.output import Json, Row, show_rows
from enumreg.cli.conventions import new_app
from enumreg.errors import Failure, as_failure
from enumreg.numbers import e164
from enumreg.policy.v1 import listings_pb2 as api
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.runtime.names import POLICY
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.rpc.methods import method_of

PAGE = 1000
TABLE_ROWS = 1000

Registrar = Annotated[str, typer.Option(help="Only this registrar's.", show_default=False)]
Text = Annotated[
    str, typer.Option(help="Only those with this text in any field.", show_default=False)
]
Limit = Annotated[
    int | None,
    typer.Option(min=1, help=f"The most to show. Default: {TABLE_ROWS}, and all with --json."),
]

app = new_app("List registrars' objects.")


@app.command()
def numbers(
    registrar: Registrar = "",
    prefix: Annotated[str, typer.Option(help="As in +1202.", show_default=False)] = "",
    route: Annotated[
        str, typer.Option(help="A route's name; needs --registrar.", show_default=False)
    ] = "",
    nsset: Annotated[
        str, typer.Option("--set", help="A nameserver set's roid.", show_default=False)
    ] = "",
    contact: Annotated[str, typer.Option(help="A contact's id or roid.", show_default=False)] = "",
    status: Annotated[str, typer.Option(help="As in clientHold.", show_default=False)] = "",
    expires_from: Annotated[str | None, typer.Option(metavar="DAY", help="YYYY-MM-DD.")] = None,
    expires_until: Annotated[str | None, typer.Option(metavar="DAY", help="YYYY-MM-DD.")] = None,
    text: Text = "",
    limit: Limit = None,
    as_json: Json = False,
) -> None:
    """List the numbers that pass every filter: by expiry if a day is given, else by number."""
    request = api.ListNumbersRequest(
        registrar=registrar, route=route, nsset_roid=nsset, contact=contact, status=status
    )
    request.text, request.prefix = text, prefix and _typed_prefix(prefix)
    if expires_from is not None:
        request.expires_from = typed_day(expires_from, "--expires-from").isoformat()
    if expires_until is not None:
        request.expires_until = typed_day(expires_until, "--expires-until").isoformat()
    _list(request, limit, as_json)


def _add_listing(name: str, request_type: Any, help: str) -> None:
    @app.command(name, help=help)
    def _(
        registrar: Registrar = "", text: Text = "", limit: Limit = None, as_json: Json = False
    ) -> None:
        _list(request_type(registrar=registrar, text=text), limit, as_json)


_OTHERS: dict[str, tuple[Any, str]] = {
    "contacts": (api.ListContactsRequest, "List contacts, by id."),
    "sets": (api.ListNssetsRequest, "List nameserver sets, by roid."),
    "hosts": (api.ListHostsRequest, "List hosts, by name."),
    "routes": (api.ListRoutesRequest, "List routes, by registrar and name."),
}
for _name, _listing in _OTHERS.items():
    _add_listing(_name, *_listing)


def search(
    words: Annotated[
        list[str],
        typer.Argument(metavar="TEXT", help="A number or its first digits, or any other text."),
    ],
    registrar: Registrar = "",
    limit: Limit = None,
    as_json: Json = False,
) -> None:
    """Find objects of any type.

    A number finds the blocks around it, itself, and the numbers that begin with it. Any other text
    is looked for in every field of every object, in any case, which reads them all.
    """
    if not (text := " ".join(words).strip()):
        raise Failure("say what to search for")
    prefix = ""
    with suppress(Failure):
        prefix = _typed_prefix(text)
    with connect(POLICY) as policy:
        requests = [kind(registrar=registrar, text=text) for kind, _ in _OTHERS.values()]
        requests.append(api.ListNumbersRequest(registrar=registrar, text=text))
        found: Iterator[Any] = iter(())
        if prefix:
            requests = [api.ListNumbersRequest(registrar=registrar, prefix=prefix), *requests[:-1]]
            found = _blocks_around(policy, registrar, prefix)
        found = chain(found, *(_every(policy, request) for request in requests))
        _show(map(summary_of, found), limit, as_json)


def _typed_prefix(text: str) -> str:
    with as_failure(ValueError):
        return e164.split_domain(text.strip())[0] if e164.is_domain(text) else e164.as_typed(text)


def _blocks_around(policy: DirectClient, registrar: str, number: str) -> Iterator[Number]:
    for length in range(2, len(number)):
        request = api.ListNumbersRequest(registrar=registrar, prefix=number[:length])
        request.page.size = 1
        first = policy.call(request, api.ListNumbersResponse).numbers
        yield from (each for each in first if each.e164 == request.prefix)


def _list(request: Any, limit: int | None, as_json: bool) -> None:
    with connect(POLICY) as policy:
        found = _every(policy, request, min(limit + 1, PAGE) if limit else PAGE)
        _show((ROWS[type(each)](each) for each in found), limit, as_json)


def _every(policy: DirectClient, request: Any, size: int = PAGE) -> Iterator[Any]:
    request.page.size = size
    while True:
        response: Any = policy.call(request, method_of(type(request)).response_type)
        yield from getattr(response, response.DESCRIPTOR.fields[0].name)
        if not response.next:
            return
        request.page.after = response.next


def _show(rows: Iterator[Row], limit: int | None, as_json: bool) -> None:
    limit = limit or (None if as_json else TABLE_ROWS)
    if as_json:
        # Row by row, since there may be millions. A failure leaves the array open.
        lead = "["
        for row in islice(rows, limit):
            print(lead, json.dumps(row), sep="\n  ", end="")
            lead = ","
        print("[]" if lead == "[" else "\n]")
    else:
        show_rows(list(islice(rows, limit)), as_json)
    if next(rows, None):
        print(f"note: these are the first {limit}; raise --limit for more", file=sys.stderr)
