"""The two token formats: the same facts under different names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

FormatName = Literal["enum-nl", "rfc5105"]
Algorithm = Literal["rsa-sha256", "rsa-sha1"]

DSIG = "http://www.w3.org/2000/09/xmldsig#"
EXCLUSIVE_C14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
ENVELOPED = f"{DSIG}enveloped-signature"
INCLUSIVE_NAMESPACES = f"{{{EXCLUSIVE_C14N}}}InclusiveNamespaces"

SIGNATURE_METHODS: Mapping[Algorithm, str] = {
    "rsa-sha256": "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
    "rsa-sha1": f"{DSIG}rsa-sha1",
}
DIGEST_METHODS: Mapping[Algorithm, str] = {
    "rsa-sha256": "http://www.w3.org/2001/04/xmlenc#sha256",
    "rsa-sha1": f"{DSIG}sha1",
}


@dataclass(frozen=True, eq=False)
class Format:
    name: FormatName
    # The first spelling of each is the right one.
    namespaces: tuple[str, ...]
    data_namespaces: tuple[str, ...]
    id_attributes: tuple[str, ...]
    # Our name for each fact and each part of an address, and its element, in document order.
    facts: Mapping[str, str]
    address: Mapping[str, str]


# Some of the manual's examples spell the host `rxd`.
ENUM_NL = Format(
    name="enum-nl",
    namespaces=("http://rxsd.enum.nl/enum-token-1.0", "http://rxd.enum.nl/enum-token-1.0"),
    data_namespaces=(
        "http://rxsd.enum.nl/enum-tokendata-1.0",
        "http://rxd.enum.nl/enum-tokendata-1.0",
    ),
    id_attributes=("ID", "Id"),
    facts={
        "e164": "e164number",
        "entity": "validator",
        "registrar": "registrarid",
        "method": "method",
        "created_on": "createdate",
        "expires_on": "expiredate",
    },
    address={
        "street": "streetname",
        "street_number": "streetnumber",
        "apartment": "apartment",
        "postal_code": "postalcode",
        "city": "city",
        "state": "state",
        "country": "country",
    },
)
RFC_5105 = Format(
    name="rfc5105",
    namespaces=("urn:ietf:params:xml:ns:enum-token-1.0",),
    data_namespaces=("urn:ietf:params:xml:ns:enum-tokendata-1.0",),
    id_attributes=("Id",),
    facts={
        "e164": "E164Number",
        "last_e164": "lastE164Number",
        "entity": "validationEntityID",
        "registrar": "registrarID",
        "method": "methodID",
        "created_on": "executionDate",
        "expires_on": "expirationDate",
    },
    address={
        "street": "streetName",
        "street_number": "houseNumber",
        "postal_code": "postalCode",
        "city": "locality",
        "state": "countyStateOrProvince",
        "country": "ISOcountryCode",
    },
)

FORMATS = {each.name: each for each in (ENUM_NL, RFC_5105)}
KNOWN = " or ".join(each.namespaces[0] for each in FORMATS.values())
BY_ROOT_TAG: Mapping[object, Format] = {
    f"{{{namespace}}}token": each for each in FORMATS.values() for namespace in each.namespaces
}
