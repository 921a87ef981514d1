"""The registrars' commands, one to a file. To add one, add its RPC and a file named after it.

`create_number.py` has `async def create_number(tx, request) -> Outcome`, which runs in one
transaction. It may also have `async def screen(registry, request)`, which runs before that begins;
its findings arrive as `tx.screened`. One that only inserts may set `SHARES_COMMITS`; see
`enumreg.runtime.storage.group_commit`.
"""

import importlib
import pkgutil
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, get_type_hints

from google.protobuf.message import Message

from enumreg.conditions import VALUE_MISSING, Refused
from enumreg.registry.v1.commands_pb2 import Outcome
from enumreg.runtime.rpc.methods import method_of
from enumreg_policy.registry import Registry
from enumreg_policy.transaction import Transaction

Handler = Callable[[Any], Awaitable[Message]]

_SUBJECTS = ("number", "id", "roid", "name", "hostnames", "contact")


def routes(registry: Registry) -> Iterator[tuple[type[Message], Handler]]:
    for found in pkgutil.iter_modules(__path__):
        yield _route(registry, found.name)


def _route(registry: Registry, name: str) -> tuple[type[Message], Handler]:
    module = importlib.import_module(f"{__name__}.{name}")
    command, screen = getattr(module, name), getattr(module, "screen", None)
    shared = getattr(module, "SHARES_COMMITS", False)
    request_type = get_type_hints(command)["request"]
    method = method_of(request_type)

    async def handle(request: Any) -> Message:
        if not request.command.registrar:
            raise Refused(VALUE_MISSING("a command needs a registrar"))
        screened = await screen(registry, request) if screen else ()

        async def work(tx: Transaction) -> Outcome:
            tx.screened = screened
            outcome: Outcome = await command(tx, request)
            return outcome

        fingerprint = f"{method.name} {request.command.registrar} ".encode() + _subject(request)
        outcome = await registry.run_command(request.command, fingerprint, work, shared)
        response: Message = method.response_type(outcome=outcome)
        return response

    return request_type, handle


def _subject(request: Any) -> bytes:
    """What the request is about. The rest may differ on a repeat (a new verdict), or be secret."""
    subject = next(getattr(request, field) for field in _SUBJECTS if hasattr(request, field))
    return subject.SerializeToString() if isinstance(subject, Message) else str(subject).encode()
