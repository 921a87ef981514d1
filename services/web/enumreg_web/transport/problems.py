"""Refusals as HTTP statuses, and as problem details (RFC 9457)."""

from http import HTTPStatus

from starlette.responses import Response

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.runtime.telemetry import tracing
from enumreg_web.models.answers import Condition, Problem
from enumreg_web.operations.registry import TooOften

MEDIA_TYPE = "application/problem+json"

# Any other result says that a rule refuses a well-formed request, which is 422.
_BY_RESULT = {
    **dict.fromkeys((2001, 2003, 2004, 2005), 400),
    2200: 401,
    **dict.fromkeys((2201, 2202), 403),
    2303: 404,
    **dict.fromkeys((2105, 2106, 2300, 2301, 2302, 2304, 2305), 409),
    2308: 429,
    # 2000: the service behind is of an older release.
    **dict.fromkeys((2000, 2400), 503),
}
_BY_CONDITION = {
    conditions.WRONG_METHOD.code: 405,
    conditions.BODY_TOO_SLOW.code: 408,
    conditions.VERSION_MISMATCH.code: 412,
    conditions.BODY_TOO_LARGE.code: 413,
    conditions.INTERNAL_ERROR.code: 500,
}


def status_of(refused: Refused) -> int:
    return _BY_CONDITION.get(refused.cause.code) or _BY_RESULT.get(refused.result, 422)


def headers_for(refused: Refused) -> dict[str, str]:
    status = status_of(refused)
    if status in (429, 503):
        return {"Retry-After": str(refused.seconds if isinstance(refused, TooOften) else 1)}
    return {"WWW-Authenticate": 'Bearer realm="enumreg"'} if status == 401 else {}


def problem(refused: Refused, status: int = 0) -> Response:
    status = status or status_of(refused)
    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=f"{refused.cause.message}: {refused.cause.details}",
        conditions=[Condition.of(each) for each in refused.conditions],
        request_id=tracing.svtrid(),
    )
    return Response(body.model_dump_json(), status, headers_for(refused), MEDIA_TYPE)
