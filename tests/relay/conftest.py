import logging
import os
import sys
import tempfile

import pytest

from agentsig.relay.control import supervisor
from agentsig.relay.process import procfs
from agentsig.relay.service import Options
from agentsig.relay.state_machine.machine import Periods
from tests.relay.pod import Pod


@pytest.fixture(autouse=True)
def _no_other_processes(monkeypatch):
    """Or a relay would take the agents of a cluster on this machine for its own."""
    monkeypatch.setattr(procfs, "_pids", lambda: [os.getpid()])


@pytest.fixture
def linux():
    if sys.platform != "linux":
        pytest.skip("the relay needs Linux")


@pytest.fixture
def options(tmp_path, linux):
    for name in ("shared", "state"):
        (tmp_path / name).mkdir()
    folders = {f"{name}_folder": str(tmp_path / name) for name in ("shared", "state")}
    return Options(protocol="POSIX", periods=Periods(pre_stop=0, grace=30), **folders)


@pytest.fixture
async def pod(monkeypatch, linux):
    monkeypatch.setattr(supervisor, "_RUNTIME_SECONDS", 0)  # there is no container runtime here
    with tempfile.TemporaryDirectory() as folder:  # tmp_path can be too long for a socket's name
        made = Pod(folder, monkeypatch)
        yield made
        await made.close()


@pytest.fixture
def phases(caplog):
    """The phases of shutdown that the relay has logged so far."""
    caplog.set_level(logging.INFO, "agentsig.relay")
    return lambda: [record.phase for record in caplog.records if hasattr(record, "phase")]
