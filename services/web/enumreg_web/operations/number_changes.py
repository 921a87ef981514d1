"""From the values that a number is to have, to the additions and removals that policy takes."""

from collections.abc import Collection, Sequence

from enumreg.policy.v1.numbers_pb2 import UpdateNumberRequest
from enumreg.registry.v1.objects_pb2 import ContactLink, Number
from enumreg.registry.v1.tokens_pb2 import Evidence
from enumreg_web.models.number_requests import NumberChange
from enumreg_web.operations.stating import lacking, status_changes

# The request's field for each single value.
_VALUES = {
    "route": "route",
    "nsset": "nsset_roid",
    "numberholder": "numberholder",
    "range_holder": "range_holder",
    "auth_info": "auth_info",
}


def draft(
    name: str,
    current: Number,
    change: NumberChange,
    tokens: Sequence[Evidence],
    kept_roles: Collection[str],
) -> UpdateNumberRequest:
    request = UpdateNumberRequest(number=name)
    for field, its_name in _VALUES.items():
        if change.states(field):
            setattr(request, its_name, getattr(change, field) or "")
    if change.states("options"):
        request.options.CopyFrom(current.options)
        for option, value in change.options.model_dump(exclude_unset=True).items():
            setattr(request.options, option, value)
    add, remove = status_changes(current.meta, change)
    request.add.statuses.extend(add)
    request.remove.statuses.extend(remove)
    _name_servers(request, current, change)
    _records(request, current, change)
    if change.states("contacts"):
        _contacts(request, current, change, kept_roles)
    if change.states("tokens"):
        _tokens(request, current, tokens)
    return request


def _name_servers(request: UpdateNumberRequest, current: Number, change: NumberChange) -> None:
    """A set takes the place of hosts, and hosts that of a set."""
    if change.hosts and not change.states("nsset"):
        request.nsset_roid = ""
    if change.states("hosts") or change.nsset:
        present = [] if current.nsset_roid else current.hostnames
        request.add.hosts.extend(lacking(change.hosts, present))
        request.remove.hosts.extend(lacking(present, change.hosts))


def _records(request: UpdateNumberRequest, current: Number, change: NumberChange) -> None:
    if change.states("ds"):
        ds = [each.message() for each in change.ds]
        request.add.ds.extend(lacking(ds, current.ds))
        request.remove.ds.extend(lacking(current.ds, ds))
    if change.states("naptrs"):
        naptrs = [each.message() for each in change.naptrs]
        # Policy drops those that a route replaces, and those of a route that is left.
        dropped = change.route or (change.states("route") and current.route)
        present = [] if dropped else current.naptrs
        request.add.naptrs.extend(lacking(naptrs, present))
        request.remove.naptrs.extend(lacking(present, naptrs))


def _contacts(
    request: UpdateNumberRequest, current: Number, change: NumberChange, kept_roles: Collection[str]
) -> None:
    ids = {link.roid: link.id for link in current.contacts}
    present = [ContactLink(id=link.id, role=link.role) for link in current.contacts]
    wanted = [ContactLink(id=ids.get(link.id, link.id), role=link.role) for link in change.contacts]
    request.add.contacts.extend(lacking(wanted, present))
    request.remove.contacts.extend(
        link for link in lacking(present, wanted) if link.role not in kept_roles
    )


def _tokens(request: UpdateNumberRequest, current: Number, tokens: Sequence[Evidence]) -> None:
    """A token that the number has is kept, and not presented again."""
    others = {each.id: each.document for each in current.validations}
    for token in tokens:
        same = (id for id, xml in others.items() if xml == token.document and token.id in ("", id))
        if (kept := next(same, None)) is not None:
            del others[kept]
        elif others.pop(token.id, None) is None:
            request.add_evidence.append(token)
        else:
            request.change_evidence.append(token)
    request.remove_validation_ids.extend(others)
