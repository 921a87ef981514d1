"""A primary of the tests' own, with any serial. That of the zone service is bound to the clock."""

import base64
import os
import socketserver
import threading
from contextlib import contextmanager, suppress

import dns.flags
import dns.message
import dns.query
import dns.rdatatype
import dns.rrset
import dns.tsig

from enumreg.sandbox.ports import HOST

APEX = "1.3.e164.arpa"
SECRET = base64.b64encode(os.urandom(32)).decode()
KEY = dns.tsig.Key("transfer", SECRET, "hmac-sha512")
KEY_LINE = f"hmac-sha512:transfer:{SECRET}\n"
RRSETS_A_MESSAGE = 200


class Primary(socketserver.ThreadingTCPServer):
    daemon_threads = True
    serial = 1
    has_journal = True
    # Beside the apex's own.
    rrsets = ()

    def finish_request(self, connection, _):
        with suppress(EOFError, OSError):
            while True:
                request, _ = dns.query.receive_tcp(connection, keyring=KEY)
                answer, context = self._answer(request), None
                for start in range(0, len(answer), RRSETS_A_MESSAGE):
                    response = dns.message.make_response(request)
                    response.flags |= dns.flags.AA
                    response.answer = answer[start : start + RRSETS_A_MESSAGE]
                    wire = response.to_wire(max_size=65535, multi=True, tsig_ctx=context)
                    context = response.tsig_ctx
                    dns.query.send_tcp(connection, wire)

    def _answer(self, request):
        [question] = request.question

        def version(serial):
            soa = f"ns.example. h.example. {serial} 900 60 1209600 300"
            records = {"SOA": soa, "TXT": str(serial), "NS": "ns.example."}
            return [dns.rrset.from_text(question.name, 60, "IN", *each) for each in records.items()]

        soa, txt, ns = version(self.serial)
        match question.rdtype:
            case dns.rdatatype.IXFR if self.has_journal:
                if (known := request.authority[0][0].serial) != self.serial:
                    return [soa, *version(known)[:2], soa, txt, soa]
            case dns.rdatatype.AXFR | dns.rdatatype.IXFR:
                return [soa, txt, ns, *self.rrsets, soa]
        return [soa]


@contextmanager
def serving():
    with Primary((HOST, 0), None) as primary:
        threading.Thread(target=primary.serve_forever, args=[0.05], daemon=True).start()
        yield primary
        primary.shutdown()


def transfer(address, key=KEY, **options):
    """The RRsets that a secondary gives."""
    host, port = address
    messages = dns.query.xfr(host, APEX, port=port, keyring=key, lifetime=60, **options)
    return [rrset for message in messages for rrset in message.answer]
