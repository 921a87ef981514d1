"""The services' names, which are also the names in their certificates."""

FRONTEND = "epp-frontend"
VERIFIER = "token-verifier"
POLICY = "policy"
MESSAGING = "messaging"
ZONE = "zone"
WEB = "web"

PACKAGES = {
    POLICY: "enumreg_policy",
    VERIFIER: "enumreg_verifier",
    MESSAGING: "enumreg_messaging",
    ZONE: "enumreg_zone",
    FRONTEND: "enumreg_frontend",
    WEB: "enumreg_web",
}
# A registry is whole without these.
OPTIONAL = (WEB,)
SCHEMAS = {POLICY: "policy", VERIFIER: "verifier", MESSAGING: "messaging", ZONE: "zone"}

OPERATOR = "operator"
INTERNAL = "internal"
IDENTITIES = (*PACKAGES, OPERATOR, INTERNAL)


def address_variable(service: str) -> str:
    """The setting that tells callers where a service is."""
    return f"ENUMREG_{service.rpartition('-')[2].upper()}_ADDRESS"
