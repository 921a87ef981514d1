"""Wiring."""

from enumreg.frontends.counters import Counters
from enumreg.frontends.redis_store import RedisStore
from enumreg.frontends.sockets import allow_many_sockets
from enumreg.runtime import names
from enumreg.runtime.service import CERTIFICATE_EXPIRY, Service
from enumreg_frontend.deliveries import Deliveries
from enumreg_frontend.finger import Finger
from enumreg_frontend.frontend import Frontend
from enumreg_frontend.limits.logins import LoginGate
from enumreg_frontend.limits.sessions import SessionLimit
from enumreg_frontend.queues import Queues
from enumreg_frontend.settings import Settings
from enumreg_frontend.transport.listener import SWEEP_SECONDS, Listener
from enumreg_frontend.transport.tls import mount_credentials

__all__ = ["Settings", "wire"]


async def wire(service: Service, settings: Settings) -> None:
    credentials = mount_credentials(settings)
    CERTIFICATE_EXPIRY.labels("epp").set_function(lambda: credentials.get().expires_at.timestamp())
    allow_many_sockets()

    shared = RedisStore(settings.redis_url.get_secret_value() if settings.redis_url else None)
    service.resources.push_async_callback(shared.close)
    counters = Counters(shared)
    messaging = service.backend(names.MESSAGING, settings.messaging_address)
    frontend = Frontend(
        settings=settings,
        policy=service.backend(names.POLICY, settings.policy_address),
        verifier=service.backend(names.VERIFIER, settings.verifier_address),
        zone=service.backend(names.ZONE, settings.zone_address),
        queues=Queues(messaging),
        deliveries=Deliveries(messaging),
        counters=counters,
        sessions=SessionLimit(shared, settings.session_limit),
        logins=LoginGate(counters, settings.max_failed_logins),
    )
    service.background("watching the queues", frontend.queues.watch)
    service.background("reporting deliveries", frontend.deliveries.report, every=0.1)
    service.background("sharing session counts", frontend.sessions.keep_published)

    listener = Listener(frontend, credentials)
    await listener.start()
    service.background("timing connections", listener.sweep, every=SWEEP_SECONDS)
    service.on_drain(listener.drain)
    if settings.finger_address:
        finger = Finger(frontend, service.plan)
        await finger.start(settings.finger_address)
        service.on_drain(finger.drain)
    service.on_drain(frontend.sessions.publish)
    service.on_drain(frontend.deliveries.flush)
