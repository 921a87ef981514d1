"""Showing objects and their transfers, each as far as the asker may see it."""

from enumreg.conditions import require
from enumreg.policy.v1 import contacts_pb2, hosts_pb2, nssets_pb2, numbers_pb2, routes_pb2
from enumreg.registry.v1.commands_pb2 import ACTION_TRANSFER, AuthInfo
from enumreg.registry.v1.objects_pb2 import Number, Route
from enumreg_policy.reads import Reads
from enumreg_policy.rules import auth_info, contacts, hostnames, routes, statuses, transfers, views
from enumreg_policy.rules.publication import records_of
from enumreg_policy.steps.handover import holder_agrees
from enumreg_policy.store.contacts import Contacts
from enumreg_policy.store.hosts import Hosts
from enumreg_policy.store.nssets import Nssets
from enumreg_policy.store.routes import Routes
from enumreg_policy.transaction import outcome_of


async def get_number(
    reads: Reads, request: numbers_pb2.GetNumberRequest
) -> numbers_pb2.GetNumberResponse:
    number, route = await _with_route(reads, request.number)
    if number.meta.sponsor == request.registrar:
        records = records_of(number)
        if route and route.HasField("ttl") and records.naptrs:
            records.ttl = route.ttl
        return numbers_pb2.GetNumberResponse(number=views.for_sponsor(number), records=records)
    authorised = await _is_authorised(reads, number, request.auth_info)
    view = views.for_auth_info_holder if authorised else views.for_others
    return numbers_pb2.GetNumberResponse(number=view(number))


async def get_number_transfer(
    reads: Reads, request: numbers_pb2.GetNumberTransferRequest
) -> numbers_pb2.GetNumberTransferResponse:
    number = await reads.number(request.number)
    party = transfers.is_party(number.meta, request.registrar)
    allowed = party or await _is_authorised(reads, number, request.auth_info)
    require(transfers.may_query(number.meta, allowed))
    return numbers_pb2.GetNumberTransferResponse(outcome=outcome_of(ACTION_TRANSFER, number))


async def get_contact(
    reads: Reads, request: contacts_pb2.GetContactRequest
) -> contacts_pb2.GetContactResponse:
    async with reads.database.session() as session:
        contact = await Contacts(session).get(request.id)
        if contact.meta.sponsor != request.registrar and request.auth_info.password:
            require(auth_info.matches(contact.meta, request.auth_info.password))
        require(contacts.own_contact(contact, request.registrar, request.id))
        statuses.add_derived(contact.meta, linked=bool(await Contacts(session).user_of(contact)))
    auth_info.conceal(contact.meta)
    contact.copied_from = ""
    return contacts_pb2.GetContactResponse(contact=contact)


async def get_contact_transfer(
    reads: Reads, request: contacts_pb2.GetContactTransferRequest
) -> contacts_pb2.GetContactTransferResponse:
    async with reads.database.session() as session:
        contact = await Contacts(session).get(request.id)
    party = transfers.is_party(contact.meta, request.registrar)
    password = request.auth_info.password
    if password and not party:
        require(auth_info.matches(contact.meta, password))
    require(transfers.may_query(contact.meta, party or bool(password)))
    return contacts_pb2.GetContactTransferResponse(outcome=outcome_of(ACTION_TRANSFER, contact))


async def get_nsset(
    reads: Reads, request: nssets_pb2.GetNssetRequest
) -> nssets_pb2.GetNssetResponse:
    async with reads.database.session() as session:
        nsset = await Nssets(session).get(request.roid)
        require(hostnames.own_nsset(nsset, request.registrar))
        statuses.add_derived(nsset.meta, linked=bool(await Nssets(session).user_of(nsset)))
    return nssets_pb2.GetNssetResponse(nsset=nsset)


async def get_host(reads: Reads, request: hosts_pb2.GetHostRequest) -> hosts_pb2.GetHostResponse:
    async with reads.database.session() as session:
        host = await Hosts(session).get(hostnames.canonical(request.name))
        statuses.add_derived(host.meta, linked=bool(await Hosts(session).user_of(host)))
    if host.meta.sponsor != request.registrar:
        statuses.clear_texts(host.meta)
    return hosts_pb2.GetHostResponse(host=host)


async def get_route(
    reads: Reads, request: routes_pb2.GetRouteRequest
) -> routes_pb2.GetRouteResponse:
    require(routes.valid_name(request.name))
    sponsor = await reads.registrar(request.registrar)
    async with reads.database.session() as session:
        route = await Routes(session).get(routes.full_name(sponsor.id, request.name))
        statuses.add_derived(route.meta, linked=bool(await Routes(session).sample_users(route)))
    return routes_pb2.GetRouteResponse(route=route)


async def _with_route(reads: Reads, name: str) -> tuple[Number, Route | None]:
    number, route = await reads.number(name), None
    if number.route_roid and not (route := await reads.route(number.route_roid)):
        # The number has left it since it was read, and it was deleted.
        number = await reads.number(name)
        route = await reads.route(number.route_roid)
    if route:
        routes.show(number, route)
    return number, route


async def _is_authorised(reads: Reads, number: Number, given: AuthInfo) -> bool:
    """Whether an authInfo was given. A wrong one is refused."""
    if given.password:
        async with reads.database.session() as session:
            require(await holder_agrees(Contacts(session), number, given))
    return bool(given.password)


HANDLERS = (
    get_number,
    get_number_transfer,
    get_contact,
    get_contact_transfer,
    get_nsset,
    get_host,
    get_route,
)
