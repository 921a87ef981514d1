"""The frontend's settings."""

from typing import Literal

from pydantic import DirectoryPath, Field, FilePath

from enumreg import safe_xml
from enumreg.frontends.settings import FrontendSettings, Networks
from enumreg.runtime.settings import Address, Seconds


class Settings(FrontendSettings):
    epp_address: Address = Field("127.0.0.1:7000", description="Where EPP listens.")
    epp_tls_dir: DirectoryPath = Field(
        description="A folder with `tls.crt` and `tls.key` for EPP. Read again when they change."
    )
    epp_server_id: str = Field(
        "enumreg", pattern=r"^[^\x00-\x1f]{3,64}$", description="The greeting's `svID`."
    )
    epp_client_certificates: Literal["required", "optional", "off"] | None = Field(
        None,
        description="Whether registrars must show a certificate that is on file for them."
        " `optional` asks it only of those who have one on file. By default `required`, and `off`"
        " in the sandbox.",
    )
    epp_client_ca_file: FilePath | None = Field(
        None,
        description="The issuers of registrars' certificates, or those certificates themselves:"
        " PEM, DER, PKCS#7, or PKCS#12 without a password. By default `ca.crt` in"
        " `ENUMREG_EPP_TLS_DIR`. Read again when it changes.",
    )
    proxy_networks: Networks = Field(
        "",
        description="Load balancers' networks, separated by commas. EPP and finger connections"
        " from these, and only these, must begin with a PROXY header, version 1 or 2.",
    )

    max_sessions: int | None = Field(
        None, ge=1, description="Sessions a registrar. By default 20, and 100 in the sandbox."
    )
    max_failed_logins: int = Field(
        20, ge=1, description="Failed logins a minute from one address before it is slowed down."
    )
    max_anonymous_connections: int = Field(
        1000, ge=1, description="Connections to one replica that have not logged in."
    )
    max_frame_bytes: int = Field(
        512 * 1024, ge=4096, le=safe_xml.MAX_BYTES, description="The size of a frame."
    )
    login_seconds: Seconds = Field(60, gt=0, description="The time from connecting to logging in.")
    idle_seconds: Seconds = Field(600, gt=0, description="How long a session may be silent.")
    frame_seconds: Seconds = Field(
        30, gt=0, description="The time a client has to finish a frame, or to take a response."
    )

    finger_address: Address | None = Field(
        None, description="Where finger listens. Without it there is no finger service."
    )
    finger_country_code: str = Field(
        "",
        pattern="^([1-9][0-9]{0,2})?$",
        description="The country of national numbers, such as `31`. By default the zone they fit.",
    )
    max_finger_queries: int = Field(
        30, ge=1, description="Finger queries from one address in ten seconds."
    )

    @property
    def certificate_policy(self) -> str:
        return self.epp_client_certificates or ("off" if self.is_sandbox else "required")

    @property
    def session_limit(self) -> int:
        return self.max_sessions or (100 if self.is_sandbox else 20)
