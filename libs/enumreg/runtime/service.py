"""A service's life. Its `main` module has `Settings` and `async def wire(service, settings)`."""

import asyncio
import faulthandler
import gc
import importlib
import logging
import signal
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from datetime import timedelta
from functools import cached_property, partial
from typing import Any, get_type_hints

import uvloop
from google.protobuf.message import Message
from prometheus_client import Gauge

from enumreg import clock
from enumreg.errors import StartupError
from enumreg.numbers.plan import Plan
from enumreg.numbers.profile import ProfileError
from enumreg.rpc.v1.replica_pb2 import GetReplicaStatusRequest, GetReplicaStatusResponse
from enumreg.runtime import names, profile_digests, sd_notify
from enumreg.runtime.jobs import Job
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc import tls
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.rpc.routes import Handler
from enumreg.runtime.rpc.server import RpcServer
from enumreg.runtime.settings import ServiceSettings
from enumreg.runtime.telemetry import logs, tracing
from enumreg.runtime.telemetry.probes import serve_probes

GRACE_SECONDS = 15

log = logging.getLogger(__name__)

CERTIFICATE_EXPIRY = Gauge(
    "enumreg_certificate_expiry_timestamp_seconds", "When a certificate expires.", ["certificate"]
)
PROFILE = Gauge("enumreg_profile_info", "1 for each profile of this replica.", ["zone", "digest"])


class Service:
    """What `wire` builds on."""

    def __init__(self, name: str, settings: ServiceSettings) -> None:
        self.name = name
        self.settings = settings
        # Closed last, after the RPC server and the background jobs.
        self.resources = AsyncExitStack()
        self._identity = Mounted(partial(tls.read_identity, settings.tls_dir))
        self._server = RpcServer()
        self._jobs: dict[Job, asyncio.Task[None]] = {}
        self._checks: list[Callable[[], Awaitable[object]]] = []
        self._drains: list[Callable[[], Awaitable[object]]] = []
        self._problem = "starting"
        self._profiles: profile_digests.Digests = {}
        self.handle(self._status)

    @cached_property
    def plan(self) -> Plan:
        try:
            plan = Plan.load(self.settings.profile_dir)
        except ProfileError as error:
            raise StartupError(f"ENUMREG_PROFILE_DIR: {error}") from None
        self._profiles = profile_digests.digests_of(plan)
        for apex, profile in self._profiles.items():
            PROFILE.labels(apex, profile_digests.digest(dict(profile.keys))).set(1)
        return plan

    def handle(self, *handlers: Callable[..., Any], using: object = None) -> None:
        """Serve RPCs. The annotation of a handler's `request` parameter says which one it is.

        A handler is `async def name(request)`, or `async def name(using, request)`; for a
        streaming RPC it is an async generator.
        """
        for handler in handlers:
            request_type = get_type_hints(handler)["request"]
            self.route(request_type, handler if using is None else partial(handler, using))

    def route(self, request_type: type[Message], handler: Handler) -> None:
        self._server.add(request_type, handler)

    def backend(self, service: str, addresses: str) -> Backend:
        backend = Backend(service, addresses, self._identity, self.settings.deadline_seconds)
        self.background(f"finding {service}", backend.discover)
        return backend

    def background(
        self, name: str, run: Callable[[], Awaitable[object]], every: float = 0.5
    ) -> None:
        """Run a job until the service stops: again `every` seconds after it ends."""
        job = Job(name, run, every)
        self._jobs[job] = asyncio.create_task(job.keep_running(), name=name)

    def ready_when(self, check: Callable[[], Awaitable[object]]) -> None:
        """The service is not ready while this raises or hangs."""
        self._checks.append(check)

    def on_drain(self, finish: Callable[[], Awaitable[object]]) -> None:
        """Run this first when stopping, while backends and the database can still be used."""
        self._drains.append(finish)

    async def run(self, wire: Callable[["Service", Any], Awaitable[None]]) -> None:
        stop = asyncio.Event()
        for signum in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(signum, stop.set)
        CERTIFICATE_EXPIRY.labels("grpc").set_function(
            lambda: self._identity.get().expires_at.timestamp()
        )
        async with self.resources, AsyncExitStack() as running:
            running.push_async_callback(self._cancel_jobs)
            await wire(self, self.settings)
            await self._server.start(self.settings.grpc_address, self._identity)
            running.push_async_callback(self._server.stop, GRACE_SECONDS)
            if address := self.settings.http_address:
                running.callback((await serve_probes(address, lambda: self._problem)).close)
            # What exists now lives for ever; the collector need not look at it again.
            gc.freeze()
            gc.set_threshold(10_000)
            log.info("listening on %s", self.settings.grpc_address)
            while not stop.is_set():
                await self._report(await self._find_problem())
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), 0.2 if self._problem else 2)
            await self._report("stopping")
            await asyncio.sleep(self.settings.drain_seconds)
            for finish in self._drains:
                await finish()

    async def _status(self, request: GetReplicaStatusRequest) -> GetReplicaStatusResponse:
        status = GetReplicaStatusResponse(problem=self._problem, profiles=self._profiles)
        for job in self._jobs:
            status.jobs.add(
                name=job.name,
                overdue_seconds=job.overdue_seconds,
                stalled=job.is_stalled,
                complaint=job.complaint,
            )
        return status

    async def _find_problem(self) -> str:
        try:
            async with asyncio.timeout(3):
                for check in self._checks:
                    await check()
        except Exception as error:
            return str(error) or type(error).__name__
        return ""

    async def _report(self, problem: str) -> None:
        if problem != self._problem:
            log.info(status := f"not ready: {problem}" if problem else "ready")
            sd_notify.report(status)
        self._problem = problem
        await self._server.report(not problem)

    async def _cancel_jobs(self) -> None:
        for task in self._jobs.values():
            task.cancel()
        if self._jobs:
            await asyncio.wait(self._jobs.values(), timeout=5)


def serve(name: str) -> None:
    """Run one replica of a service until SIGINT or SIGTERM."""
    # A crash in native code would otherwise leave nothing in the log.
    faulthandler.enable()
    main = importlib.import_module(f"{names.PACKAGES[name]}.main")
    settings: ServiceSettings = main.Settings.load()
    logs.configure(name, settings.log_level)
    clock.shift(timedelta(seconds=settings.clock_offset_seconds))
    provider = tracing.configure(name, settings.trace_dir)

    async def live() -> None:
        await Service(name, settings).run(main.wire)

    try:
        uvloop.run(live())
    except OSError as error:
        raise StartupError(f"{name} cannot start: {error}") from None
    finally:
        if provider:
            provider.shutdown()
