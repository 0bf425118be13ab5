import pytest

from lab import Lab


@pytest.fixture
def lab(tmp_path):
    made = Lab(tmp_path)
    yield made
    made.close()


@pytest.fixture
def idle(lab):
    """A daemon with no JACK."""
    lab.configure()
    lab.start_daemon()
    return lab
