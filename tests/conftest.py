import gc

import pytest

from tests import stub_api

# These build packages, or start Helm, a browser, several servers or a whole program for each case.
SLOW = (
    "sdk/python/tests/terminal/test_command_line.py",
    "sdk/python/tests/test_examples.py",
    "tests/chart/",
    "tests/compatibility/",
    "tests/gateway/inbox/",
    "tests/kube/test_login.py",
    "tests/packages/",
    "tests/streams/test_account_limits.py",
    "tests/test_odd_entities.py",
    "tests/test_spellings.py",
    "tests/tooling/test_scripts.py",
    "tests/web/",
)


def _generates_examples(item):
    return getattr(item.obj, "is_hypothesis_test", False)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith("tests/cluster/"):
            item.add_marker(pytest.mark.cluster)
        elif _generates_examples(item) or item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    # Together at the end, so that the others wait for them only once.
    items.sort(key=lambda item: item.get_closest_marker("exclusive") is not None)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk every test and every module


@pytest.fixture
def no_kubeconfig(monkeypatch, tmp_path):
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "config"))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)


@pytest.fixture
def api_server(no_kubeconfig):
    with stub_api.serving() as stub:
        yield stub
