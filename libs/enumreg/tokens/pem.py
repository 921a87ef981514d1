"""Certificate files as people save them: PEM, DER, PKCS#7 and PKCS#12, alone or joined by `cat`."""

import base64
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12

from enumreg import textfiles

# A sequence's tag and length, and the start of a certificate, of PKCS#7, or of PKCS#12 or a key.
_DER_START = re.compile(rb"\x30(\x80|\x81.|\x82..|\x83...)(?=\x30|\x06\x09|\x02\x01)", re.DOTALL)
_PEM_BLOCK = re.compile(rb"BEGIN(?:(?:X509|TRUSTED)?CERTIFICATE|PKCS7|CMS)-----([^-]*)(-----END)?")
# Without these, PEM reads the same in any encoding and however it was indented.
_UNPRINTED = bytes([*range(0x21), *range(0x7F, 0x100)])


def as_pem(content: bytes) -> str | None:
    """The file in plain ASCII without indentation; None if it is not PEM."""
    text = content.decode(textfiles.encoding_of(content), errors="ignore")
    if "-----BEGIN " not in text:
        return None
    lines = "".join(f"{line.strip()}\n" for line in text.splitlines())
    return lines.encode("ascii", "ignore").decode()


def is_pkcs12(content: bytes) -> bool:
    start = _DER_START.match(content)
    return start is not None and content.startswith(b"\x02\x01\x03", start.end())


def read_certificates(content: bytes, password: str | None = None) -> list[x509.Certificate]:
    """Every certificate in a file, once. ValueError if there is none, or one cannot be read."""
    found: list[x509.Certificate] = []
    with warnings.catch_warnings():
        # Of BER, and of the serial number 0 that some public authorities have.
        warnings.simplefilter("ignore")
        for der in list(_parts(content)) or _bare_base64(content):
            more = _from_pkcs12(der, password) if is_pkcs12(der) else _from_der(der)
            if not more:
                raise ValueError(
                    f"its certificate number {len(found) + 1} is damaged, cut off, or something"
                    " other than a certificate"
                )
            found += more
    if not found:
        raise ValueError(
            "it holds no valid certificate: no block that says BEGIN CERTIFICATE, and no DER,"
            " PKCS#7 or PKCS#12"
        )
    return list(dict.fromkeys(found))


def leaf_of(bundle: list[x509.Certificate]) -> x509.Certificate:
    """The certificate that issued no other. ValueError if several have the same claim."""
    issuers = {each.issuer for each in bundle if each.issuer != each.subject}
    ends = [each for each in bundle if each.subject not in issuers] or bundle
    leaves = ends if len(ends) == 1 else [each for each in ends if not _is_authority(each)]
    if not leaves:
        # `openssl req -x509` marks whatever it makes as an authority. A real one lasts longer.
        first_end = min(each.not_valid_after_utc for each in ends)
        leaves = [each for each in ends if each.not_valid_after_utc == first_end]
    if len(leaves) > 1:
        names = " and ".join(repr(each.subject.rfc4514_string()) for each in leaves[:3])
        raise ValueError(f"it holds certificates of {names}; give each in a file of its own")
    return leaves[0]


def _parts(content: bytes) -> Iterator[bytes]:
    """Each DER structure, be it binary or in a PEM block. A damaged block gives an empty one."""
    position = 0
    while position < len(content):
        binary = _DER_START.search(content, position)
        text = content[position : binary.start() if binary else None]
        for body, ended in _PEM_BLOCK.findall(text.translate(None, _UNPRINTED)):
            yield _decoded(body) if ended else b""
        if binary is None:
            return
        position = _end(binary)
        yield content[binary.start() : position]


def _end(start: re.Match[bytes]) -> int:
    """Where a sequence ends; with BER's indefinite length, at the end of the file."""
    length = start[1][1:]
    return start.end() + int.from_bytes(length) if length else len(start.string)


def _decoded(body: bytes) -> bytes:
    with suppress(ValueError):
        der = base64.b64decode(body, validate=True)
        if start := _DER_START.match(der):
            # OpenSSL's TRUSTED CERTIFICATE has its trust settings after the end.
            return der[: _end(start)]
    return b""


def _bare_base64(content: bytes) -> list[bytes]:
    """As it is copied out of a token or a web form."""
    der = _decoded(content.translate(None, _UNPRINTED))
    return [der] if der else []


def _from_der(der: bytes) -> list[x509.Certificate]:
    with suppress(ValueError, x509.InvalidVersion):
        return [x509.load_der_x509_certificate(der)]
    with suppress(ValueError, UnsupportedAlgorithm):
        return pkcs7.load_der_pkcs7_certificates(der)
    return []


def _from_pkcs12(der: bytes, password: str | None) -> list[x509.Certificate]:
    try:
        secret = password.encode(errors="surrogateescape") if password else None
        _, own, others = pkcs12.load_key_and_certificates(der, secret)
    except (ValueError, UnsupportedAlgorithm):
        raise ValueError(
            "it is a PKCS#12 file that needs its password; take the certificates out with"
            " `openssl pkcs12 -in FILE -nokeys -out certificates.pem`"
        ) from None
    return [own, *others] if own else others


def _is_authority(certificate: x509.Certificate) -> bool:
    try:
        return certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (x509.ExtensionNotFound, x509.DuplicateExtension, ValueError):
        return False
