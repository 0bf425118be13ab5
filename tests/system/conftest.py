import signal

import pytest
from _pytest.runner import runtestprotocol

from browser import browser, open_page  # noqa: F401
from lab import Lab


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds, so is sanitized only on request")
    # A shell's background job ignores Ctrl-C, and so would every program that it starts.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def lab(tmp_path, request):
    made = Lab(tmp_path)
    yield made
    log = tmp_path / "jackd.log"
    request.node.met_xrun = log.exists() and "XRun" in log.read_text()
    made.close()


@pytest.fixture
def idle(lab):
    """A daemon with no JACK."""
    lab.configure()
    lab.start_daemon()
    return lab


def pytest_runtest_protocol(item, nextitem):
    """A busy machine makes xruns that no test asked for, and the daemon rightly rejects those
    takes. So a test that fails after jackd has logged one runs again, twice at most."""
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for _ in range(3):
        item.met_xrun = False
        reports = runtestprotocol(item, nextitem=nextitem, log=False)
        if not item.met_xrun or not any(report.failed for report in reports):
            break
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True
