"""The greeting (RFC 5730, 2.4), and the services that it offers."""

from enumreg import clock
from enumreg.epp import namespaces as ns
from enumreg.epp.writing import DECLARATION, EPP, escape

VERSION = "1.0"
LANGUAGE = "en"

OBJECTS = (*ns.NL_OBJECTS, ns.NL_TOKEN, *ns.IETF_OBJECTS)
EXTENSIONS = (
    ns.NL_RESULT,
    ns.E164,
    ns.E164_VALIDATION,
    ns.SECDNS,
    ns.CHANGE_POLL,
    ns.RGP,
    ns.LOGIN_SECURITY,
    ns.SECURE_AUTH_INFO,
    ns.UNHANDLED_NAMESPACES,
)

_MENU = EPP.group(
    "svcMenu",
    EPP.text("version", VERSION),
    EPP.text("lang", LANGUAGE),
    *(EPP.text("objURI", uri) for uri in OBJECTS),
    EPP.group("svcExtension", *(EPP.text("extURI", uri) for uri in EXTENSIONS)),
)
_DATA_POLICY = (
    "<dcp><access><all/></access><statement><purpose><admin/><prov/></purpose>"
    "<recipient><ours/><public/></recipient><retention><stated/></retention></statement></dcp>"
)


def greeting(server_id: str) -> str:
    now = clock.now().isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return (
        f'{DECLARATION}<epp xmlns="{ns.EPP}"><greeting><svID>{escape(server_id)}</svID>'
        f"<svDate>{now}</svDate>{_MENU}{_DATA_POLICY}</greeting></epp>"
    )
