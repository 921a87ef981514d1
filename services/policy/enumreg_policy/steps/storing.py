"""The last step of a command on a number."""

from collections.abc import Iterable
from datetime import timedelta

from enumreg.registry.v1.commands_pb2 import ACTION_CREATE, Action, Outcome
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Number
from enumreg_policy.rules import periods
from enumreg_policy.steps import notices
from enumreg_policy.store.objects import Contended
from enumreg_policy.transaction import Transaction


async def store_number(
    tx: Transaction,
    action: Action.ValueType,
    number: Number,
    warnings: Iterable[Condition] = (),
    reason: str = "",
) -> Outcome:
    periods.follow_zone(number, tx.plan)
    has_new_expiry = number.expires_on != tx.numbers.as_stored(number).expires_on
    if action != ACTION_CREATE:
        await tx.numbers.save(number)
    elif not await tx.numbers.insert(number):
        raise Contended
    # The daily job has had its run, so a warning that is due today goes out from here.
    if has_new_expiry and periods.due_on(number, tx.today) == tx.today:
        notices.tell_of_expiry(tx, [(number, periods.warning_for(number, tx.today))])
        await tx.numbers.put_off([number], tx.today + timedelta(1))
    return tx.record(action, number, warnings, reason)
