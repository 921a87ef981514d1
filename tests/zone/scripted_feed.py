"""Policy's feed, with a history that the test writes.

That gives what policy never produces, or only slowly: odd values, a restored or pruned log,
thousands of numbers at once.
"""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import grpc

from enumreg.conditions import FEED_DIVERGED, FEED_PRUNED, UNKNOWN_COMMAND, Refused
from enumreg.numbers.e164 import split_domain
from enumreg.policy.v1 import feed_pb2
from enumreg.policy.v1.feed_pb2 import Cursor, Event, NameServers
from enumreg.rpc.v1.carrier_pb2 import CarryRequest, CarryResponse, Reply
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc import statuses, tls
from enumreg.runtime.rpc.methods import method_of

PAGE = 3000


class ScriptedFeed:
    def __init__(self, tls_dir):
        self.events, self.sets, self.routes, self.numbers = [], {}, {}, {}
        self.pruned = self.acknowledged = 0
        self._changed = threading.Condition()
        self._server = grpc.server(ThreadPoolExecutor(16), options=tls.TRANSPORT_OPTIONS)
        for request, kind, handler in (
            (CarryRequest, grpc.stream_stream_rpc_method_handler, self._carry),
            (feed_pb2.FollowRequest, grpc.unary_stream_rpc_method_handler, self._follow),
            (feed_pb2.SnapshotRequest, grpc.unary_stream_rpc_method_handler, self._snapshot),
            (feed_pb2.GetFeedStatusRequest, grpc.unary_unary_rpc_method_handler, self._status),
        ):
            method = method_of(request)
            serve = kind(handler, request.FromString, lambda each: each.SerializeToString())
            handlers = grpc.method_handlers_generic_handler(method.service, {method.name: serve})
            self._server.add_generic_rpc_handlers([handlers])
        credentials = tls.server_credentials(Mounted(lambda: tls.read_identity(tls_dir)))
        self.address = f"127.0.0.1:{self._server.add_secure_port('127.0.0.1:0', credentials)}"
        self._server.start()

    def close(self):
        self._server.stop(0).wait()

    def add(self, *publications, sets=None, routes=(), logged=True, **fields):
        """One event. With `logged=False` only the snapshot shows it."""
        entries = [NameServers(roid=roid, hostnames=names) for roid, names in (sets or {}).items()]
        with self._changed:
            self.sets |= {entry.roid: entry for entry in entries}
            self.routes |= {route.roid: route for route in routes}
            self.numbers |= {each.e164: each for each in publications}
            if logged:
                event = Event(name_servers=entries, publications=publications, **fields)
                event.routes.extend(routes)
                event.position, event.id = len(self.events) + 1, uuid.uuid4().hex
                self.events.append(event)
            self._changed.notify_all()

    def _head(self):
        last = self.events[-1] if self.events else Event()
        return Cursor(position=last.position, event_id=last.id)

    def _follow(self, request, context):
        position, event_id = request.after.position, request.after.event_id
        while context.is_active():
            with self._changed:
                if len(self.events) == position:
                    self._changed.wait(0.2)
                if position and [e.id for e in self.events[position - 1 : position]] != [event_id]:
                    _refuse(context, FEED_DIVERGED(f"event {position} is not in this log"))
                if position < self.pruned:
                    _refuse(context, FEED_PRUNED(f"the log begins after {self.pruned}"))
                events = self.events[position : position + 500]
            if events:
                position, event_id = events[-1].position, events[-1].id
            yield feed_pb2.FollowResponse(events=events, head=len(self.events))

    def _snapshot(self, request, context):
        with self._changed:
            cursor, sets = self._head(), [each for each in self.sets.values() if each.hostnames]
            routes = [each for each in self.routes.values() if each.naptrs]
            numbers = [each for _, each in sorted(self.numbers.items()) if _is_listed(each)]
        numbers = [each for each in numbers if each.e164.startswith(split_domain(request.zone)[0])]
        yield feed_pb2.SnapshotResponse(cursor=cursor, name_servers=sets, routes=routes)
        for start in range(0, len(numbers), PAGE):
            yield feed_pb2.SnapshotResponse(
                cursor=cursor, publications=numbers[start : start + PAGE]
            )

    def _status(self, *_):
        return feed_pb2.GetFeedStatusResponse(head=self._head())

    def _carry(self, requests, context):
        yield CarryResponse()
        for request in requests:
            yield CarryResponse(replies=map(self._answer, request.calls))

    def _answer(self, call):
        if call.method == method_of(feed_pb2.AcknowledgeRequest).path:
            self.acknowledged = feed_pb2.AcknowledgeRequest.FromString(call.request).position
            return Reply(id=call.id, response=b"")
        if call.method == method_of(feed_pb2.GetFeedStatusRequest).path:
            return Reply(id=call.id, response=self._status().SerializeToString())
        # Like release 0.1, it does not tell its profiles.
        status = statuses.to_status(Refused(UNKNOWN_COMMAND(call.method)))
        return Reply(id=call.id, status=status.SerializeToString())


def _is_listed(each):
    return each.name_server_roids or each.naptrs or each.route_roid or each.overrides_blocks


def _refuse(context, condition):
    status = statuses.to_status(Refused(condition))
    context.set_trailing_metadata([(statuses.DETAILS_KEY, status.SerializeToString())])
    context.abort(statuses.GRPC_CODES[status.code], status.message)
