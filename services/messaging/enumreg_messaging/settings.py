"""Messaging's settings."""

import ssl
from pathlib import Path
from typing import Annotated, Literal, Self

from cryptography.hazmat.primitives.serialization import Encoding
from pydantic import AfterValidator, Field, FilePath, SecretStr, model_validator

from enumreg.runtime.settings import (
    Address,
    Addresses,
    DatabaseSettings,
    Seconds,
    ServiceSettings,
    checked_by,
)
from enumreg.tokens.pem import read_certificates
from enumreg_messaging.mail.addresses import mailbox


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """Without a file, it trusts the system's authorities."""
    found = read_certificates(ca_file.read_bytes()) if ca_file else []
    der = b"".join(each.public_bytes(Encoding.DER) for each in found)
    return ssl.create_default_context(cadata=der or None)


class Settings(ServiceSettings, DatabaseSettings):
    policy_address: Addresses = Field(description="Where policy is: `host:port`, or several.")
    late_response_seconds: Seconds | None = Field(
        None,
        gt=0,
        description="How long a response may go unconfirmed before it is queued as MT000001:"
        " 60, or 5 in the sandbox.",
    )
    smtp_address: Address | None = Field(
        None,
        description="The mail server for messages that nobody polled in 21 days, as `host:port`.",
    )
    smtp_security: Literal["starttls", "tls", "none"] = Field(
        "starttls", description="How the connection to the mail server is protected."
    )
    smtp_ca_file: Annotated[FilePath, checked_by(trusting)] | None = Field(
        None, description="The authorities that vouch for the mail server, instead of the system's."
    )
    smtp_username: str | None = Field(None, description="The login at the mail server, if any.")
    smtp_password: SecretStr | None = Field(None, description="That login's password.")
    mail_from: Annotated[str, AfterValidator(mailbox)] | None = Field(
        None, description="The registry's staff address, which mail comes from. SMTP needs it."
    )
    mail_subject_prefix: str = Field(
        "[enumreg registry]", description="What the subject of each mail begins with."
    )
    mail_dir: Path | None = Field(
        None,
        description="A folder to keep mail in when there is no mail server. With neither, messages"
        " stay queued.",
    )

    @property
    def grace(self) -> float:
        return self.late_response_seconds or (5 if self.is_sandbox else 60)

    @model_validator(mode="after")
    def _smtp_is_complete(self) -> Self:
        if self.smtp_address and not self.mail_from:
            raise ValueError("ENUMREG_MAIL_FROM: it must be set with ENUMREG_SMTP_ADDRESS")
        if bool(self.smtp_username) != bool(self.smtp_password):
            raise ValueError("ENUMREG_SMTP_USERNAME and ENUMREG_SMTP_PASSWORD: set both or neither")
        if self.smtp_password and self.smtp_security == "none":
            raise ValueError("ENUMREG_SMTP_SECURITY: a password is not sent without TLS")
        return self
