"""Knot, BIND and NSD on loopback, run from the files in deploy/dns."""

from contextlib import contextmanager

import dns.exception

from benchmarks.zone_knot import configure
from enumreg.sandbox.processes import Child
from tests.support import needs
from tests.support.dns import query
from tests.support.waiting import eventually

# The program, its file, and its arguments before the file's name.
PROGRAMS = {
    "knot": ("knotd", "knot.conf", ["-c"]),
    "bind": ("named", "named.conf", ["-g", "-4", "-n", "1", "-c"]),
    "nsd": ("nsd", "nsd.conf", ["-d", "-u", "", "-V", "2", "-c"]),
}


@contextmanager
def secondary(kind, folder, listen, primary, tsig, apex="1.3.e164.arpa", more=""):
    """It is yielded once it answers, which may be before it has 4.4.e164.arpa and `apex`."""
    program, name, arguments = PROGRAMS[kind]
    config = configure(name, folder, listen, primary, tsig)
    config.write_text(config.read_text().replace("1.3.e164.arpa", apex) + more)
    command = [needs.program(program), *arguments, config]
    child = Child(kind, command, folder / "output.log")
    child.start()

    def answers():
        assert child.running, child.last_words()
        try:
            return query(listen, "4.4.e164.arpa", "SOA", timeout=0.2)
        except (OSError, dns.exception.Timeout):
            return None

    try:
        eventually(answers)
        yield child
    finally:
        child.interrupt()
        child.wait(20)
