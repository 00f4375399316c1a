import pytest

from support.live import Live, served


@pytest.fixture
def start(tmp_path):
    """Start a service on this test's database, after stopping the one before."""
    running = []

    def make(*arguments, **settings):
        while running:
            running.pop().service.close()
        running.append(Live(tmp_path / "live.db", *arguments, **settings))
        return running[0]

    yield make
    for live in running:
        live.service.close()


@pytest.fixture
def live(start):
    return start()


@pytest.fixture
def client(live):
    with served(live) as client:
        yield client
