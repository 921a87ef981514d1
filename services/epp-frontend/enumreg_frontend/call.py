"""One command in progress: what its function gets, and the ways it has to reach the registry."""

from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from google.protobuf.message import Message

from enumreg.conditions import Refused
from enumreg.epp import outcomes
from enumreg.epp.parser import ABSENT, Node
from enumreg.epp.responses import Reply
from enumreg.frontends import publication
from enumreg.policy.v1.numbers_pb2 import GetNumberResponse
from enumreg.registry.v1.commands_pb2 import Command, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_UNSPECIFIED, Dialect
from enumreg.runtime.rpc.methods import method_of
from enumreg_frontend.session import Session

M = TypeVar("M", bound=Message)


class Change(Protocol):
    @property
    def command(self) -> Command: ...


@dataclass(slots=True)
class Call:
    session: Session
    registrar: str
    svtrid: str
    cltrid: str = ""
    # For logs and metrics: `domain:create`.
    name: str = "invalid"
    dialect: Dialect.ValueType = DIALECT_UNSPECIFIED
    # A transfer's `op`.
    operation: str = ""
    # A create, update, delete, renew or transfer, other than a query.
    is_transform: bool = False
    extensions: dict[str, Node] = field(default_factory=dict)
    # Policy has made a change, or may have.
    changed: bool = False
    # The object that it changed.
    key: str = ""
    # For a login's log line: the id that was tried, and a cause that the client is not told.
    claimed_id: str = ""
    private_cause: str = ""

    @property
    def command(self) -> Command:
        return Command(
            registrar=self.registrar,
            request_id=self.svtrid,
            cltrid=self.cltrid,
            dialect=self.dialect,
        )

    def extension(self, namespace: str) -> Node:
        return self.extensions.get(namespace, ABSENT)

    async def ask(self, request: Message, response_type: type[M]) -> M:
        return await self.session.frontend.policy.call(request, response_type)

    async def dns_state(self, found: GetNumberResponse) -> list[Condition]:
        return await publication.dns_state(self.session.frontend.zone, self.registrar, found)

    async def change(self, request: Change) -> Reply:
        """Have policy make a change as this command, and answer as its late response would."""
        assert isinstance(request, Message)
        request.command.CopyFrom(self.command)
        response_type = method_of(type(request)).response_type
        self.changed = True
        try:
            outcome: Outcome = (await self.ask(request, response_type)).outcome
        except Refused as refused:
            self.changed = refused.result == 2400
            raise
        self.key = outcome.key
        return outcomes.reply_to(outcome, self.dialect)
