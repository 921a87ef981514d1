"""What each registrar, and the public, sees of a number."""

from collections.abc import Sequence

from enumreg.registry.v1.objects_pb2 import Host, Meta, Number, Status
from enumreg_policy.rules import auth_info, statuses, tokens


def for_sponsor(number: Number) -> Number:
    """Turns the stored number itself into the answer."""
    _show_statuses(number.meta, number)
    auth_info.conceal(number.meta)
    number.options.disabled = statuses.has(number.meta, statuses.CLIENT_HOLD)
    del number.pending_validations[:]
    tokens.drop_foreign(number)
    return number


def for_others(number: Number) -> Number:
    """No contacts, tokens or status texts: only the sponsor sees personal and validation data."""
    whole, meta = number.meta, _bare(number.meta)
    _show_statuses(meta, number, ["pendingTransfer"] if whole.transfer.status == "pending" else [])
    return Number(
        meta=meta,
        e164=number.e164,
        domain=number.domain,
        expires_on=number.expires_on,
        covering_block=number.covering_block,
        cooldown_ends_on=number.cooldown_ends_on,
        restorable_until=number.restorable_until,
    )


def for_auth_info_holder(number: Number) -> Number:
    view = for_others(number)
    view.MergeFrom(Number(hostnames=number.hostnames, ds=number.ds, naptrs=number.naptrs))
    return view


def for_public(number: Number) -> Number:
    view = for_others(number)
    _copy_later_dates(number.meta, view.meta)
    view.MergeFrom(Number(block=number.block, hostnames=number.hostnames))
    view.ds.extend(number.ds if number.hostnames else ())
    for ds in view.ds:
        ds.ClearField("key")
    return view


def host_for_public(host: Host) -> Host:
    """Only a host that a number uses is public."""
    meta = _bare(host.meta)
    _copy_later_dates(host.meta, meta)
    statuses.add_derived(meta, linked=True)
    return Host(meta=meta, name=host.name)


def statuses_of(number: Number) -> set[str]:
    """As an answer would show them."""
    meta = Meta(statuses=number.meta.statuses, transfer=number.meta.transfer)
    _show_statuses(meta, number)
    return {status.value for status in meta.statuses}


def _bare(whole: Meta) -> Meta:
    meta = Meta(roid=whole.roid, sponsor=whole.sponsor, created_at=whole.created_at)
    meta.statuses.extend(Status(value=status.value) for status in whole.statuses)
    return meta


def _copy_later_dates(whole: Meta, meta: Meta) -> None:
    if whole.HasField("updated_at"):
        meta.updated_at.CopyFrom(whole.updated_at)
    if whole.HasField("transferred_at"):
        meta.transferred_at.CopyFrom(whole.transferred_at)


def _show_statuses(meta: Meta, number: Number, others: Sequence[str] = ()) -> None:
    if number.cooldown_ends_on:
        # They cannot stand beside pendingDelete (RFC 5731, 2.3).
        statuses.put(meta, "clientDeleteProhibited", False)
        statuses.put(meta, "serverDeleteProhibited", False)
    statuses.add_derived(meta, others=[*_derived(number), *others])


def _derived(number: Number) -> list[str]:
    if number.cooldown_ends_on:
        return ["pendingDelete"]
    has_records = number.nsset_roid or number.host_roids or number.route_roid or number.naptrs
    return [] if has_records else ["inactive"]
