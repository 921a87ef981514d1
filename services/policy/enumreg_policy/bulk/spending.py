"""Imported tokens count as spent, so none can register its number a second time."""

from collections.abc import Sequence

from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.registry.v1.tokens_pb2 import TokenFacts
from enumreg.runtime.storage.database import Session
from enumreg_policy.bulk import store
from enumreg_policy.store.tokens import spend


class Spending:
    """Serials never seen before share a statement; any other takes a command's own path."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._seen: set[tuple[str, str]] = set()
        self._first_uses: list[tuple[TokenFacts, str]] = []

    async def read(self, numbers: Sequence[Number]) -> None:
        if facts := [each for number in numbers for each in _tokens_of(number)]:
            self._seen = await store.known_serials(self._session, facts)

    async def spend(self, number: Number) -> list[Condition]:
        """All of the number's tokens, or none and the reasons."""
        if not (facts := _tokens_of(number)):
            return []
        serials = {(each.entity, each.serial) for each in facts}
        are_new = len(serials) == len(facts) and self._seen.isdisjoint(serials)
        self._seen |= serials
        if are_new:
            self._first_uses += [(each, number.e164) for each in facts]
            return []
        await self.write()
        if len(facts) == 1:
            return await spend(self._session, facts[0], number.e164)
        await self._session.execute("SAVEPOINT tokens")
        findings = [f for each in facts for f in await spend(self._session, each, number.e164)]
        if findings:
            await self._session.execute("ROLLBACK TO tokens")
        await self._session.execute("RELEASE tokens")
        return findings

    async def write(self) -> None:
        await store.spend_new_tokens(self._session, self._first_uses)
        self._first_uses = []


def _tokens_of(number: Number) -> list[TokenFacts]:
    validations = (*number.validations, *number.pending_validations)
    return [each.facts for each in validations if each.HasField("facts")]
