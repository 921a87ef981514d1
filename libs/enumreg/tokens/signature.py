"""A token's XML signature: its form (RFC 5105, 3 and 9), and whether it holds."""

import copy
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping

import xmlsec
from lxml import etree

from enumreg import conditions
from enumreg.conditions import ConditionType
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.tokens import certificates, formats
from enumreg.tokens.formats import DSIG, ENVELOPED, EXCLUSIVE_C14N, INCLUSIVE_NAMESPACES, Algorithm
from enumreg.tokens.grammar import decode_base64
from enumreg.tokens.syntax import ID

_REFERENCE_TRANSFORMS = (
    xmlsec.constants.TransformEnveloped,
    xmlsec.constants.TransformExclC14N,
    xmlsec.constants.TransformSha256,
    xmlsec.constants.TransformSha1,
)
_SIGNATURE_TRANSFORMS = (
    xmlsec.constants.TransformExclC14N,
    xmlsec.constants.TransformRsaSha256,
    xmlsec.constants.TransformRsaSha1,
)
# xmlSecTransformUriTypeSameDocument
_SAME_DOCUMENT = 0x0002
_ALL_IDS = etree.XPath("//@Id | //@ID | //@xml:id", smart_strings=False)
_PARTS = etree.XPath(
    ".//ds:Signature | ds:Signature/ds:SignedInfo/descendant-or-self::ds:*"
    " | ds:Signature/ds:KeyInfo/ds:X509Data/ds:X509Certificate | ds:Signature/ds:Object",
    namespaces={"ds": DSIG},
)


class Signature:
    """The signature of a token that is the root of its own document.

    A second signature is found wherever it hides. An `Object` may hold references and certificates
    of its own, which are not the signature's.
    """

    def __init__(self, token: etree._Element) -> None:
        self.certificate: certificates.Certificate | None = None
        self.algorithm: Algorithm | None = None
        self.digest_algorithm: Algorithm | None = None
        self._token = token
        self._parts: dict[str, list[etree._Element]] = defaultdict(list)
        for part in _PARTS(token):
            self._parts[str(part.tag)[len(DSIG) + 2 :]].append(part)
        self._id_attribute = "Id" if token.get("ID") is None else "ID"
        self.findings = list(self._form())
        if not self.findings:
            self.findings += self._verify()

    def signed_digest(self) -> bytes:
        """SHA-256 of what a signature that holds has covered."""
        if self.digest_algorithm == "rsa-sha256":
            return decode_base64(self._parts["DigestValue"][0].text or "") or b""
        listed = self._parts["Transform"][1].findall(INCLUSIVE_NAMESPACES)
        prefixes = [p for each in listed for p in each.get("PrefixList", "").split() if p[0] != "#"]
        covered = copy.copy(self._token)
        etree.strip_elements(covered, f"{{{DSIG}}}Signature", with_tail=False)
        canonical = etree.tostring(
            covered,
            method="c14n",
            exclusive=True,
            with_comments=False,
            inclusive_ns_prefixes=prefixes,
        )
        return hashlib.sha256(canonical).digest()

    def _form(self) -> Iterator[Condition]:
        signatures = self._parts["Signature"]
        if len(signatures) != 1:
            yield conditions.NOT_ONE_SIGNATURE(f"the token has {len(signatures)} <Signature>")
            return
        if signatures[0].getparent() is not self._token or not self._parts["SignedInfo"]:
            yield conditions.NOT_ONE_SIGNATURE("<token> needs a filled <Signature> as its child")
            return
        methods = self._parts["CanonicalizationMethod"]
        if len(methods) != 1 or not _is_exclusive_c14n(methods[0]):
            yield conditions.WRONG_CANONICALIZATION(f"it must be {EXCLUSIVE_C14N}")
        self.algorithm = self._named("SignatureMethod", formats.SIGNATURE_METHODS)
        if not self.algorithm:
            yield _not_among(conditions.WRONG_SIGNATURE_METHOD, formats.SIGNATURE_METHODS)
        yield from self._reference()
        yield from self._certificate()

    def _reference(self) -> Iterator[Condition]:
        references = self._parts["Reference"]
        if len(references) != 1:
            count = len(references)
            yield conditions.WRONG_REFERENCE(f"there are {count}; one must cover the whole token")
            return
        yield from self._target(references[0].get("URI"))
        self.digest_algorithm = self._named("DigestMethod", formats.DIGEST_METHODS)
        if not self.digest_algorithm:
            yield _not_among(conditions.WRONG_DIGEST_METHOD, formats.DIGEST_METHODS)
        steps = self._parts["Transform"]
        if (count := len(self._parts["Transforms"])) != 1:
            yield conditions.NOT_ONE_TRANSFORMS(f"the signature has {count} <Transforms>")
        elif not (len(steps) == 2 and _is_enveloped(steps[0]) and _is_exclusive_c14n(steps[1])):
            yield conditions.WRONG_TRANSFORMS(f"they must be {ENVELOPED}, then {EXCLUSIVE_C14N}")

    def _target(self, uri: str | None) -> Iterator[Condition]:
        name = self._token.get(self._id_attribute, "")
        ids = _ALL_IDS(self._token)
        if ID.read(name) is None:
            yield conditions.URI_MISMATCH(f"<token> needs an Id that is {ID.expected}")
        elif uri != f"#{name}":
            yield conditions.URI_MISMATCH(f"the URI must be '#{name}', and is {uri!r}")
        elif len(set(ids)) != len(ids):
            yield conditions.WRONG_REFERENCE("an Id stands twice in the token")

    def _certificate(self) -> Iterator[Condition]:
        found = self._parts["X509Certificate"]
        if len(found) != 1:
            yield conditions.NOT_ONE_CERTIFICATE(
                f"the token has {len(found)} <X509Certificate>; include the signer's and no chain"
            )
            return
        try:
            self.certificate = certificates.from_der(decode_base64(found[0].text or "") or b"")
        except ValueError as error:
            yield conditions.NOT_ONE_CERTIFICATE(f"<X509Certificate> cannot be used: {error}")

    def _named(self, part: str, uris: Mapping[Algorithm, str]) -> Algorithm | None:
        used = [each.get("Algorithm") for each in self._parts[part]]
        return next((name for name, uri in uris.items() if used == [uri]), None)

    def _verify(self) -> Iterator[Condition]:
        assert self.certificate
        context = xmlsec.SignatureContext()
        # With a key of its own, xmlsec does not read KeyInfo.
        context.key = self.certificate.key
        context.enabled_reference_uris = _SAME_DOCUMENT
        for transform in _REFERENCE_TRANSFORMS:
            context.enable_reference_transform(transform)
        for transform in _SIGNATURE_TRANSFORMS:
            context.enable_signature_transform(transform)
        token = self._token
        if self._parts["Object"]:
            # xmlsec would follow the references of a `Manifest` in there.
            token = copy.copy(token)
            for signature in token.iterchildren(f"{{{DSIG}}}Signature"):
                for unsigned in signature.findall(f"{{{DSIG}}}Object"):
                    signature.remove(unsigned)
        try:
            context.register_id(token, self._id_attribute)
            context.verify(next(token.iterchildren(f"{{{DSIG}}}Signature")))
        except xmlsec.Error:
            yield conditions.BAD_SIGNATURE(
                "the token was changed after it was signed (indenting it again is a change), or"
                " was not signed with its certificate's key"
            )


def holds(token: etree._Element) -> bool:
    return not Signature(token).findings


def _not_among(kind: ConditionType, uris: Mapping[Algorithm, str]) -> Condition:
    return kind(f"it must be {' or '.join(uris.values())}")


def _is_enveloped(step: etree._Element) -> bool:
    return step.get("Algorithm") == ENVELOPED and not len(step)


def _is_exclusive_c14n(step: etree._Element) -> bool:
    parameters = [(each.tag, each.keys(), len(each)) for each in step]
    return step.get("Algorithm") == EXCLUSIVE_C14N and parameters in (
        [],
        [(INCLUSIVE_NAMESPACES, ["PrefixList"], 0)],
    )
