"""Telling sponsors of their broken delegations."""

from collections import defaultdict

from enumreg.conditions import INVALID_VALUE, VALUE_MISSING, Refused, require
from enumreg.policy.v1.delegations_pb2 import ReportDelegationsRequest, ReportDelegationsResponse
from enumreg.registry.v1.notices_pb2 import BrokenDelegations, Notice
from enumreg_policy.rules.publication import publication_of
from enumreg_policy.rules.text import plain_text
from enumreg_policy.runner import Runner
from enumreg_policy.transaction import Transaction

MAX_DELEGATIONS = 1000
# Enough for thirteen names of the greatest length.
MAX_PROBLEM_LENGTH = 4000


async def report_delegations(
    runner: Runner, request: ReportDelegationsRequest
) -> ReportDelegationsResponse:
    if len(request.delegations) > MAX_DELEGATIONS:
        raise Refused(INVALID_VALUE(f"a report holds at most {MAX_DELEGATIONS:,} delegations"))
    for each in request.delegations:
        if not each.problems:
            raise Refused(VALUE_MISSING(f"no problem is given for {each.e164!r}"))
        require(*(plain_text("a problem", text, MAX_PROBLEM_LENGTH) for text in each.problems))

    async def tell(tx: Transaction) -> int:
        lists = defaultdict[str, BrokenDelegations](BrokenDelegations)
        found = await tx.numbers.with_hostnames([each.e164 for each in request.delegations])
        for broken, number in zip(request.delegations, found, strict=True):
            if number and publication_of(number, tx.plan).name_server_roids:
                listed = lists[number.meta.sponsor].delegations
                listed.add(e164=number.e164, domain=number.domain, problems=broken.problems)
        for sponsor, delegations in lists.items():
            tx.notify(Notice(registrar=sponsor, broken_delegations=delegations))
        return len(lists)

    return ReportDelegationsResponse(messages=await runner.run_job(tell))
