"""Settings and wiring."""

from pydantic import Field

from enumreg import verdicts
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.schema import open_database
from enumreg.runtime.service import Service
from enumreg.runtime.settings import DatabaseSettings, ServiceSettings, VerdictKeyFile
from enumreg_verifier import administration
from enumreg_verifier.mirror import POLL_SECONDS, Mirror
from enumreg_verifier.verification import Verifier, check_accreditation, verify_token


class Settings(ServiceSettings, DatabaseSettings):
    verdict_key_file: VerdictKeyFile = Field(
        description="The keys shared with policy, one a line. The first seals verdicts. Read again"
        " when it changes."
    )


async def wire(service: Service, settings: Settings) -> None:
    plan = service.plan
    database = await open_database(service, settings)
    mirror = Mirror(database, plan)
    keys = Mounted(lambda: verdicts.parse_keys(settings.verdict_key_file.read_bytes()))
    service.background("following the accreditation", mirror.poll, POLL_SECONDS)
    service.ready_when(mirror.recent)
    service.handle(verify_token, check_accreditation, using=Verifier(plan, mirror, keys))
    service.handle(*administration.HANDLERS, using=administration.Office(plan, database, mirror))
