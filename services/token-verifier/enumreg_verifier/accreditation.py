"""Whose tokens count, and for what (registrar manual, 9.2, steps 3 to 5 and 7; 5.3.4.2)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from enumreg import conditions
from enumreg.numbers.plan import Plan, permits
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.tokens_pb2 import TokenFacts, TokenUse
from enumreg.tokens.standing import USE_NAMES, state_of
from enumreg.verifier.v1.accreditation_pb2 import Certificate, Entity, Method


class Accreditation:
    """The tables at one moment."""

    def __init__(
        self,
        plan: Plan,
        entities: Iterable[Entity] = (),
        methods: Iterable[Method] = (),
        certificates: Iterable[Certificate] = (),
    ) -> None:
        self.entities = {each.id: each for each in entities}
        self.methods = {(each.entity, each.id): each for each in methods}
        self.certificates = {each.fingerprint: each for each in certificates}
        self._kinds = {
            key: [
                kind
                for kind in plan.kind_names
                if permits(method.kinds, kind) and permits(self.entities[method.entity].kinds, kind)
            ]
            for key, method in self.methods.items()
        }

    def kinds(self, facts: TokenFacts) -> list[str]:
        """The kinds that both the token's entity and its method may validate."""
        return self._kinds[facts.entity, facts.method]

    def judge(
        self,
        fingerprint: str,
        facts: TokenFacts,
        kinds: Sequence[str],
        use: TokenUse.ValueType,
        now: datetime,
    ) -> list[Condition]:
        """The fingerprint is empty if the token has no certificate that can be read."""
        certificate = self._certificate(fingerprint, facts, use, now) if fingerprint else ()
        return [*certificate, *self._entity(facts, kinds)]

    def _certificate(
        self, fingerprint: str, facts: TokenFacts, use: TokenUse.ValueType, now: datetime
    ) -> Iterator[Condition]:
        pinned = self.certificates.get(fingerprint)
        if reason := _why_inactive(pinned, now) if pinned else "is not registered":
            yield conditions.UNKNOWN_CERTIFICATE(f"the certificate {fingerprint} {reason}")
        if not pinned:
            return
        if use not in pinned.uses:
            allowed = ", ".join(USE_NAMES[each] for each in pinned.uses) or "nothing"
            details = f"it may authorise {allowed}, and this is a {USE_NAMES[use]}"
            yield conditions.CERTIFICATE_USE_DENIED(details)
        if facts.entity not in ("", pinned.entity):
            details = f"the token names {facts.entity}; its certificate is {pinned.entity}'s"
            yield conditions.ENTITY_MISMATCH(details)

    def _entity(self, facts: TokenFacts, kinds: Sequence[str]) -> Iterator[Condition]:
        entity = self.entities.get(facts.entity)
        if entity is None:
            if facts.entity:
                yield conditions.UNKNOWN_ENTITY(f"{facts.entity} is not accredited")
            return
        method = self.methods.get((entity.id, facts.method))
        if method is None and facts.method:
            yield conditions.METHOD_DENIED(f"entity {entity.id} has no method {facts.method}")
        for kind in kinds:
            if not permits(entity.kinds, kind):
                yield conditions.ENTITY_KIND_DENIED(f"entity {entity.id} may not validate {kind}")
            if method and not permits(method.kinds, kind):
                yield conditions.METHOD_DENIED(f"method {method.id} is not approved for {kind}")


def _why_inactive(certificate: Certificate, now: datetime) -> str:
    """Empty if the certificate is active."""
    match state_of(certificate, now):
        case "revoked":
            return f"was revoked at {certificate.revoked_at.ToJsonString()}"
        case "pending":
            return f"is not active until {certificate.active_from.ToJsonString()}"
        case "expired":
            return f"was active until {certificate.active_until.ToJsonString()}"
    return ""
