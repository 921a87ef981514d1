"""A stored number under an excluded prefix is not stranded, and no new one joins it."""

import json
from pathlib import Path

from tests.support.dns import published
from tests.support.policy import Policy
from tests.support.tokens import days_from_now
from tests.support.waiting import eventually

WHICH = "--e164number +3114020"


def test_an_excluded_number_that_is_stored_can_be_changed_but_not_made_again(sandbox, client, data):
    row = f"+3114020,E14020-OLD,9001,{days_from_now(30)}"
    Path("old.csv").write_text(f"number,roid,registrar,expires\n{row}\n")
    imported = sandbox.cli("admin", "import", Path("old.csv").resolve())
    assert "warning: EN000010" in imported.stderr and "prefix +3114" in imported.stderr
    (checked,) = data(f"checknumber {WHICH}")
    assert not checked["available"] and "EN000010" not in json.dumps(checked)

    hosts = ["a.example.net", "b.example.net"]
    own, other = (
        data(f"creatensset --hostname {','.join(hosts)} --registrar {registrar}")["roid"]
        for registrar in ("9001", "9002")
    )
    client(f"updatenumber {WHICH} --nsset {own}")
    eventually(lambda: published(sandbox, "+3114020") == hosts)
    client(f"createtoken {WHICH} --tokenfile renew.xml")
    client(f"renewnumber {WHICH} --tokenfile renew.xml")
    assert Policy(sandbox).number("+3114020").expires_on == days_from_now(365).isoformat()
    for name in ("move.xml", "new.xml"):
        client(f"createtoken {WHICH} --registrarid 9002 --tokenfile {name}")
    gainer = f"{WHICH} --registrar 9002"
    client(f"transfernumber {gainer} --nsset {other} --tokenfile move.xml")
    assert Policy(sandbox).number("+3114020").meta.sponsor == "9002"

    client(f"deletenumber {gainer}")
    refused = client(f"createnumber {gainer} --nsset {other} --tokenfile new.xml", status=1)
    assert "excludes the prefix +3114" in refused.stderr
    assert not data(f"checknumber {WHICH}")[0]["available"]
