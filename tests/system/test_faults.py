"""A sample of `make soak`; test_scan.py has the faults of JACK."""

from faults import Ordeal


def test_no_reported_take_is_lost_and_no_bad_one_is_good(lab):
    ordeal = Ordeal(lab, seed=1, positions=2)
    for fault in ("disk full", "one write fails", "port unplugged", "daemon killed in a write"):
        ordeal.suffer(fault)
    ordeal.finish_scan()
    ordeal.verify()
    assert len(ordeal.verified) >= 4
