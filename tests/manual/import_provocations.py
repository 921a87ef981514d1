"""How to provoke the conditions of an import."""

from types import SimpleNamespace

from enumreg.conditions import require
from enumreg.policy.v1.bulk_pb2 import ImportObjectsRequest, ImportObjectsResponse
from tests.support.numbers import fresh_number
from tests.support.tokens import days_from_now


def update(s, sponsor="9001", held=False, **stated):
    number = s.policy.create_number(number=fresh_number("private")).key
    if held:
        s.policy.hold_number(number=number, held=True, reason="fraud")
    given = {"number": {"e164": number, "meta": {"sponsor": sponsor}, **stated}}
    given["fields"] = ["meta.statuses", *stated]
    request = ImportObjectsRequest(objects=[given], update=True)

    def action():
        [result] = s.sandbox.rpc("policy").call(request, ImportObjectsResponse).results
        codes = [each.code for each in require(result.conditions)]
        return SimpleNamespace(code=1000, conditions=codes)

    return action


IMPORT = {
    230: lambda s: update(s, sponsor="9002"),
    231: lambda s: update(s, held=True),
    232: lambda s: update(s, expires_on=days_from_now(9).isoformat()),
}
