"""Who is at the other end of a connection, and what they understand."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from enumreg.epp import namespaces as ns
from enumreg.frontends.counters import origin_of
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, DIALECT_IETF, Dialect
from enumreg_frontend import greeting
from enumreg_frontend.frontend import Frontend

_OFFERED = frozenset((*greeting.OBJECTS, *greeting.EXTENSIONS))
_ENUM_NL = frozenset((*ns.NL_OBJECTS, ns.NL_TOKEN, ns.NL_RESULT))


@dataclass(slots=True)
class Session:
    frontend: Frontend
    address: str = ""
    # Of the client's certificate.
    fingerprint: str = ""
    # Empty unless it is logged in.
    registrar: str = ""
    failed_logins: int = 0
    client_left: bool = False
    services: frozenset[str] = frozenset()
    asked_dialects: tuple[Dialect.ValueType, ...] = (DIALECT_IETF,)
    used_dialects: set[int] = field(default_factory=set)

    def ask_for(self, uris: Iterable[str]) -> None:
        """URIs that were not offered are ignored."""
        self.services = _OFFERED.intersection(uris)
        if self.services.isdisjoint(_ENUM_NL):
            self.asked_dialects = (DIALECT_IETF,)
        elif self.services.isdisjoint(ns.IETF_OBJECTS):
            self.asked_dialects = (DIALECT_ENUM_NL,)
        else:
            self.asked_dialects = (DIALECT_ENUM_NL, DIALECT_IETF)

    @property
    def knows_enum_nl(self) -> bool:
        return DIALECT_ENUM_NL in self.asked_dialects

    @property
    def dialects(self) -> tuple[Dialect.ValueType, ...]:
        """For what belongs to neither dialect, such as poll.

        Many clients ask for all that the greeting offers, so their commands say more than that.
        """
        used = tuple(each for each in self.asked_dialects if each in self.used_dialects)
        return used or self.asked_dialects

    @property
    def reads_lists_in_parts(self) -> bool:
        """RFC 5731 and 8590 have one domain a message, where the manual has a list."""
        return DIALECT_IETF in self.dialects

    async def wait_for_turn(self) -> None:
        await self.frontend.turns.wait(self.registrar or origin_of(self.address))

    def book(self, seconds: float) -> None:
        self.frontend.turns.book(self.registrar or origin_of(self.address), seconds)

    def end(self) -> None:
        if self.registrar:
            self.frontend.sessions.free(self.registrar)
            self.registrar = ""
