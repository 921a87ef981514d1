from datetime import date

from enumreg.registry.v1.objects_pb2 import Number
from enumreg_web.console.pictures import bars_of, cells_of


def entry(e164, sponsor, **fields):
    return Number(e164=e164, meta={"sponsor": sponsor}, **fields)


def test_each_number_of_a_block_counts_for_its_innermost_entry():
    inner = [
        entry("+12025550100", "them"),
        entry("+12025550200", "them", cooldown_ends_on="2030-01-01"),
        entry("+12025557", "them"),
        entry("+1202555712", "us"),
        entry("+12025557123", "third"),
    ]
    cells = {cell.prefix[-2:]: cell for cell in cells_of("+1202555", 4, inner, "us")}
    assert [
        (cells[at].ported, cells[at].own, cells[at].tone) for at in ("01", "02", "70", "71")
    ] == [
        (1, 0, "some-ported"),
        (0, 0, "block"),
        (100, 0, "ported"),
        (91, 9, "some-ported"),
    ]
    assert sum(cell.ported for cell in cells.values()) == 992


def test_a_small_month_stays_visible_beside_a_large_one():
    bars = bars_of({"2027-12": 1, "2028-02": 99_000}, date(2027, 12, 20))
    assert [(bar.percent, bar.label) for bar in bars[:3]] == [(2, "1"), (0, "0"), (100, "99k")]
    assert bars[2].last_day == date(2028, 2, 29)
