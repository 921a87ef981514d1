"""What all the sessions of a replica share."""

from dataclasses import dataclass, field

from enumreg.frontends.counters import Counters
from enumreg.frontends.turns import Turns
from enumreg.runtime.rpc.backend import Backend
from enumreg_frontend.deliveries import Deliveries
from enumreg_frontend.limits.logins import LoginGate
from enumreg_frontend.limits.sessions import SessionLimit
from enumreg_frontend.queues import Queues
from enumreg_frontend.settings import Settings


@dataclass(slots=True)
class Frontend:
    settings: Settings
    policy: Backend
    verifier: Backend
    zone: Backend
    queues: Queues
    deliveries: Deliveries
    counters: Counters
    sessions: SessionLimit
    logins: LoginGate
    turns: Turns = field(default_factory=Turns)
    running_commands: int = 0
