import gc
from pathlib import Path

import pytest

from tests import stub_api

TESTS = Path(__file__).parent
# These build packages, start Helm, a browser or several servers, or run the CLI on huge entities.
SLOW = (
    "packages",
    "web",
    "chart",
    "compatibility",
    "gateway/inbox",
    "streams/test_account_limits.py",
    "test_odd_entities.py",
    "tooling/test_scripts.py",
)


def _generates_examples(item):
    return getattr(item.obj, "is_hypothesis_test", False)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(TESTS / "cluster"):
            item.add_marker(pytest.mark.cluster)
        elif _generates_examples(item) or any(item.path.is_relative_to(TESTS / p) for p in SLOW):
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
