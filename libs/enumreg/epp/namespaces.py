"""The XML namespaces of both dialects."""

EPP = "urn:ietf:params:xml:ns:epp-1.0"
XSI = "http://www.w3.org/2001/XMLSchema-instance"

NL_NUMBER = "http://rxsd.enum.nl/enum-number-1.0"
NL_CONTACT = "http://rxsd.enum.nl/enum-contact-1.0"
NL_NSSET = "http://rxsd.enum.nl/enum-nsset-1.0"
NL_TOKEN = "http://rxsd.enum.nl/enum-token-1.0"
NL_TOKENDATA = "http://rxsd.enum.nl/enum-tokendata-1.0"
NL_MESSAGE = "http://rxsd.enum.nl/enum-message-1.0"
NL_RESULT = "urn:enum:nl:enum-result-1.0"

DOMAIN = "urn:ietf:params:xml:ns:domain-1.0"
HOST = "urn:ietf:params:xml:ns:host-1.0"
CONTACT = "urn:ietf:params:xml:ns:contact-1.0"
E164 = "urn:ietf:params:xml:ns:e164epp-1.0"
E164_VALIDATION = "urn:ietf:params:xml:ns:e164val-1.0"
E164_SIMPLE_VALIDATION = "urn:ietf:params:xml:ns:e164valex-1.1"
SECDNS = "urn:ietf:params:xml:ns:secDNS-1.1"
LOGIN_SECURITY = "urn:ietf:params:xml:ns:epp:loginSec-1.0"
CHANGE_POLL = "urn:ietf:params:xml:ns:changePoll-1.0"
RGP = "urn:ietf:params:xml:ns:rgp-1.0"
SECURE_AUTH_INFO = "urn:ietf:params:xml:ns:epp:secure-authinfo-transfer-1.0"
UNHANDLED_NAMESPACES = "urn:ietf:params:xml:ns:epp:unhandled-namespaces-1.0"
TOKEN = "urn:ietf:params:xml:ns:enum-token-1.0"

NL_OBJECTS = (NL_NUMBER, NL_CONTACT, NL_NSSET)
IETF_OBJECTS = (DOMAIN, HOST, CONTACT)

# Some of the registrar manual's examples spell the host `rxd`. This gives the right spelling.
MISSPELT = {
    uri.replace("//rxsd.", "//rxd."): uri
    for uri in (*NL_OBJECTS, NL_TOKEN, NL_TOKENDATA, NL_MESSAGE)
}
