import threading

import pytest

from tests.operations.nasa import KEY, TOKEN, Nasa


@pytest.fixture
def nasa(monkeypatch, own_environment):
    with Nasa() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings = {
            "FIRELEDGER_FIRMS_URL": server.url,
            "FIRELEDGER_EARTHDATA_URL": server.url,
            "NO_PROXY": "127.0.0.1",
            "FIRMS_MAP_KEY": KEY,
            "EARTHDATA_TOKEN": TOKEN,
            "FIRELEDGER_RETRY_SECONDS": "0.001",
        }
        for name, value in settings.items():
            monkeypatch.setenv(name, value)
        yield server
        server.shutdown()
