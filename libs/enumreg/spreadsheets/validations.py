"""The columns for a number's tokens, which stand in a sheet as the XML that was signed."""

import json
import re
from collections.abc import Sequence

from enumreg import safe_xml
from enumreg.conditions import Refused, describe, is_error
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.registry.v1.tokens_pb2 import Validation
from enumreg.spreadsheets.columns import Column, json_list
from enumreg.tokens import erasure, formats

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")


def _validation(xml: object, validation_id: object = "") -> Validation:
    """A token's signature must hold unless it was erased, so a change on its way is noticed."""
    if not (isinstance(xml, str) and isinstance(validation_id, str)):
        raise ValueError('each entry needs an "id" and a "document", both strings')
    document = _DECLARATION.sub("", xml).strip().encode()
    try:
        if validation_id and safe_xml.parse(document).tag not in formats.BY_ROOT_TAG:
            return Validation(id=validation_id, document=document)
        token = erasure.read_stored(document)
    except Refused as refused:
        raise ValueError(str(refused)) from None
    if errors := list(filter(is_error, token.findings)):
        raise ValueError(describe(errors[0]))
    return Validation(id=validation_id or token.facts.serial, document=document, facts=token.facts)


def _from_json(cell: str) -> list[Validation]:
    return [_validation(each.get("document"), each.get("id", "")) for each in json_list(cell)]


def _to_json(validations: Sequence[Validation]) -> str:
    entries = [{"id": each.id, "document": each.document.decode()} for each in validations]
    return json.dumps(entries, ensure_ascii=False) if entries else ""


def _has_one_token(number: Number) -> bool:
    return [each.id == each.facts.serial for each in number.validations] == [True]


COLUMNS = (
    Column(
        "token",
        lambda into, cell, _: into.validations.append(_validation(cell)),
        lambda of: of.validations[0].document.decode() if _has_one_token(of) else "",
        "validations",
    ),
    Column(
        "validations",
        lambda into, cell, _: into.validations.extend(_from_json(cell)),
        lambda of: "" if _has_one_token(of) else _to_json(of.validations),
        "validations",
    ),
    Column(
        "pending_validations",
        lambda into, cell, _: into.pending_validations.extend(_from_json(cell)),
        lambda of: _to_json(of.pending_validations),
        "pending_validations",
    ),
)
