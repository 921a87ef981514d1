"""The settings of both frontends."""

from typing import Annotated

from pydantic import AfterValidator, Field, SecretStr

from enumreg.frontends.networks import parse_networks
from enumreg.frontends.redis_store import connection_pool
from enumreg.runtime.settings import Addresses, ServiceSettings


def _networks(text: str) -> str:
    parse_networks(text)
    return text


def _redis_url(url: SecretStr) -> SecretStr:
    connection_pool(url.get_secret_value())
    return url


Networks = Annotated[str, AfterValidator(_networks)]


class FrontendSettings(ServiceSettings):
    policy_address: Addresses = Field(description="Where policy is: `host:port`, or several.")
    verifier_address: Addresses = Field(description="Where token-verifier is.")
    messaging_address: Addresses = Field(description="Where messaging is.")
    zone_address: Addresses = Field(description="Where zone is.")
    redis_url: Annotated[SecretStr, AfterValidator(_redis_url)] | None = Field(
        None, description="Where the replicas share their limits. Without it each counts alone."
    )
    max_commands_per_second: int | None = Field(
        None,
        ge=0,
        description="Commands a registrar, by EPP and HTTP together; 0 is no limit. By default"
        " 1000, and 0 in the sandbox.",
    )
    max_running_commands: int = Field(
        500, ge=1, description="Commands in progress on one replica. More are refused."
    )

    @property
    def rate_limit(self) -> int:
        if self.max_commands_per_second is None:
            return 0 if self.is_sandbox else 1000
        return self.max_commands_per_second
