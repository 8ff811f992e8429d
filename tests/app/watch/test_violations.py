"""Which violations are news."""

import pytest

from app.watch.violations import compare


def result(*rows, accepted=()):
    """A row is an event, a quantity, a value and a limit."""

    def listed(some):
        return [dict(zip(("event", "quantity", "value", "limit"), row, strict=True), element="x") for row in some]

    events = [{"id": row[0], "plants": ["G2"] * row[0].startswith("gas:")} for row in rows]
    return {"events": events, "violations": listed(rows), "accepted_violations": listed(accepted)}


@pytest.mark.parametrize(
    ("before", "after", "is_news"),
    [
        (("list:A", "vm_drop_pu", 0.06, 0.05), ("list:A", "vm_drop_pu", 0.065, 0.05), False),
        (("list:A", "vm_drop_pu", 0.06, 0.05), ("list:A", "vm_drop_pu", 0.08, 0.05), True),
        (("list:A", "vm_rise_pu", 0.06, 0.05), ("list:A", "vm_rise_pu", 0.08, 0.05), True),
        (("normal", "interface_mw", 510, 500), ("normal", "interface_mw", 513, 500), False),
        (("normal", "interface_mw", 510, 500), ("normal", "interface_mw", 520, 500), True),
        (("normal", "interface_mw", 510, 500), ("normal", "interface_mw", -510, -500), True),
        (("gas:a:pre+list:A", "loading_percent", 110, 100), ("gas:b:pre+list:A", "loading_percent", 110, 100), False),
        (("gas:a:pre+list:A", "loading_percent", 110, 100), ("gas:a:pre+list:B", "loading_percent", 110, 100), True),
        (("gas:a:pre+list:A", "loading_percent", 110, 100), ("gas:a:pre", "loading_percent", 105, 100), True),
    ],
)
def test_a_violation_is_news_if_its_cause_or_side_is_new_or_it_is_markedly_worse(before, after, is_news):
    known, _ = compare({}, result(before))
    assert bool(compare(known, result(after))[1]) == is_news


def test_an_accepted_violation_is_news_each_time_that_it_passes_what_was_accepted():
    standing, known, heard = ("normal", "min_vm_pu", 0.9, 0.95), {}, []
    within = result(standing, accepted=[("list:A", "loading_percent", 110, 100)])
    beyond = result(standing, ("list:A", "loading_percent", 110.1, 100))
    for each in (within, within, beyond, beyond, within, beyond):
        known, news = compare(known, each)
        heard.append([violation["event"] for violation in news])
    assert heard == [["normal"], [], ["list:A"], [], [], ["list:A"]]
