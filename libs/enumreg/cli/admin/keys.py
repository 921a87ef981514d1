"""`enumreg admin registrar key`."""

from typing import Annotated

import typer

from enumreg import api_keys
from enumreg.cli.admin.connection import call
from enumreg.cli.admin.output import Json, moment, show_fields, show_rows
from enumreg.cli.conventions import new_app
from enumreg.policy.v1 import keys_pb2
from enumreg.runtime.names import POLICY

app = new_app("Registrars' keys for the JSON API and the console.")

Registrar = Annotated[str, typer.Argument(metavar="REGISTRAR", help="The registrar's id.")]


@app.command()
def add(
    registrar: Registrar,
    name: Annotated[str, typer.Option(help="What it is for, or who holds it.")] = "",
    read_only: Annotated[bool, typer.Option("--read-only", help="It can change nothing.")] = False,
    as_json: Json = False,
) -> None:
    """Make a key, and show it this once."""
    key = api_keys.generate()
    request = keys_pb2.CreateApiKeyRequest(
        registrar=registrar, digest=api_keys.digest(key), name=name, read_only=read_only
    )
    created = call(POLICY, request, keys_pb2.CreateApiKeyResponse).key
    if as_json:
        show_fields(_row(created) | {"key": key}, as_json)
    else:
        show_fields(_row(created), as_json)
        # Outside the table, which would fold it in a narrow terminal.
        print(f"\nThe key is shown only now:\n{key}")


@app.command("list")
def list_all(
    registrar: Annotated[str, typer.Argument(metavar="[REGISTRAR]", help="Only its keys.")] = "",
    as_json: Json = False,
) -> None:
    """Show which keys there are, and were."""
    request = keys_pb2.ListApiKeysRequest(registrar=registrar)
    found = call(POLICY, request, keys_pb2.ListApiKeysResponse).keys
    show_rows([_row(each) for each in found], as_json, "no keys")


@app.command()
def revoke(
    registrar: Registrar,
    key: Annotated[str, typer.Argument(metavar="KEY", help="The key's id, or the key itself.")],
    as_json: Json = False,
) -> None:
    """End a key at once, with its console sessions and batches."""
    key_id = api_keys.id_of(api_keys.digest(key)) if api_keys.is_key(key) else key
    request = keys_pb2.RevokeApiKeyRequest(registrar=registrar, id=key_id)
    show_fields(_row(call(POLICY, request, keys_pb2.RevokeApiKeyResponse).key), as_json)


def _row(key: keys_pb2.ApiKey) -> dict[str, object]:
    return {
        "id": key.id,
        "registrar": key.registrar,
        "name": key.name,
        "read_only": key.read_only,
        "created_at": moment(key.created_at),
        "revoked_at": moment(key.revoked_at) if key.HasField("revoked_at") else None,
    }
