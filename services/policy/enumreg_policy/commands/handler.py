"""How a command is declared, and the way from its RPC to its transaction."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from enumreg.conditions import VALUE_MISSING, Refused
from enumreg.registry.v1.commands_pb2 import Command, Outcome
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.rpc.methods import method_of
from enumreg_policy.reads import Reads
from enumreg_policy.resolver import Resolver
from enumreg_policy.runner import Runner, Work
from enumreg_policy.steps.preconditions import if_version_holds
from enumreg_policy.transaction import Transaction

R = TypeVar("R", bound=Message)
Found = TypeVar("Found")


@dataclass(frozen=True)
class Peers:
    """Whom a command can ask before its transaction begins. Inside one, it waits for nobody."""

    reads: Reads
    resolver: Resolver
    verifier: Backend | None


@dataclass(frozen=True)
class Handler(Generic[R]):
    request_type: type[R]
    # What a request is about. The rest may differ on a repeat (a new verdict), or be secret.
    subject: Callable[[R], object]
    run: Callable[..., Awaitable[Outcome]]
    precheck: Callable[[Peers, R], Awaitable[object]] | None
    # Only for one that changes a single number, or just inserts: see
    # `enumreg.runtime.storage.group_commit`.
    shares_commits: bool

    async def serve(self, runner: Runner, peers: Peers, request: Any) -> Message:
        command: Command = request.command
        if not command.registrar:
            raise Refused(VALUE_MISSING("a command needs a registrar"))
        work, method = await self._prepare(peers, request), method_of(self.request_type)
        if command.guards.if_version:
            work = partial(if_version_holds, method.service, request, work)
        fingerprint = self._fingerprint(request)
        outcome = await runner.run_command(command, fingerprint, work, self.shares_commits)
        response: Message = method.response_type(outcome=outcome)
        return response

    async def _prepare(self, peers: Peers, request: R) -> Work[Outcome]:
        found = [await self.precheck(peers, request)] if self.precheck else []
        return lambda tx: self.run(tx, request, *found)

    def _fingerprint(self, request: Any) -> bytes:
        command: Command = request.command
        if given := command.guards.fingerprint:
            return f"given {command.registrar} ".encode() + given
        subject = self.subject(request)
        return f"{method_of(self.request_type).name} {command.registrar} ".encode() + (
            subject.SerializeToString() if isinstance(subject, Message) else str(subject).encode()
        )


def command(
    request_type: type[R], subject: Callable[[R], object], *, shares_commits: bool = False
) -> Callable[[Callable[[Transaction, R], Awaitable[Outcome]]], Handler[R]]:
    return lambda run: Handler(request_type, subject, run, None, shares_commits)


def prechecked_command(
    request_type: type[R],
    subject: Callable[[R], object],
    precheck: Callable[[Peers, R], Awaitable[Found]],
    *,
    shares_commits: bool = False,
) -> Callable[[Callable[[Transaction, R, Found], Awaitable[Outcome]]], Handler[R]]:
    """What `precheck` finds before the transaction is the command's third argument."""
    return lambda run: Handler(request_type, subject, run, precheck, shares_commits)
