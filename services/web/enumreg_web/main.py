"""Wiring."""

from enumreg.frontends.counters import Counters
from enumreg.frontends.redis_store import RedisStore
from enumreg.frontends.sockets import allow_many_sockets
from enumreg.runtime import names
from enumreg.runtime.service import Service
from enumreg_web import app
from enumreg_web.batches.running import Batches
from enumreg_web.batches.shelf import Shelf
from enumreg_web.operations.registry import Registry
from enumreg_web.settings import Settings
from enumreg_web.transport.listener import Listener

__all__ = ["Settings", "wire"]


async def wire(service: Service, settings: Settings) -> None:
    allow_many_sockets()
    shared = RedisStore(settings.redis_url.get_secret_value() if settings.redis_url else None)
    service.resources.push_async_callback(shared.close)
    registry = Registry(
        settings=settings,
        plan=service.plan,
        policy=service.backend(names.POLICY, settings.policy_address),
        verifier=service.backend(names.VERIFIER, settings.verifier_address),
        messaging=service.backend(names.MESSAGING, settings.messaging_address),
        zone=service.backend(names.ZONE, settings.zone_address),
        shared=shared,
        counters=Counters(shared),
    )
    batches = Batches(Shelf(shared))
    service.background("sharing batches' progress", batches.publish)
    service.background("forgetting old batches", batches.shelf.forget_old, every=60)
    listener = Listener(app.build(registry, batches), settings)
    await listener.start()
    service.on_drain(listener.drain)
    service.on_drain(batches.stop)
