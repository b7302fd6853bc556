"""Whatever an agent does in its pod, it can be killed, and its neighbour notices nothing."""

import pytest

from hack.testbed import host
from hack.testbed.entity import Entity, template
from tests.cluster.specs import RESTRICTED_CONTAINER, RESTRICTED_POD, source, witness


@pytest.fixture(scope="module")
def neighbour(cluster, namespace):
    agent = Entity(cluster, namespace).create(witness())
    yield agent
    agent.discard()


@pytest.mark.parametrize(
    "way",
    [
        "stops its relay",
        "kills its relay",
        "keeps forking",
        "floods the socket",
        "floods its output",
        "fills the shared volume",
        "calls a neighbour's relay",
    ],
)
def test_an_agent_that(way, neighbour, entity, on_host):
    before = neighbour.settled().pod()
    command = ["python3", "-c", source("unruly"), way, before["status"]["podIP"]]
    # It runs as its relay's user, and so may signal it.
    spec = {"template": template(command, RESTRICTED_POD, securityContext=RESTRICTED_CONTAINER)}
    agent = entity().create(spec | {"protocol": "SDK" if "socket" in way else "POSIX"})
    log = agent.log()
    log.wait("at it")
    uid = on_host(agent)

    assert [neighbour.signal("SIGUSR") for _ in range(3)] == ["Delivered"] * 3
    assert agent.signal("SIGKILL") == "Applied"
    agent.settled("Killed")

    assert host.processes(uid) == []
    after = neighbour.settled().pod()
    assert after["metadata"]["uid"] == before["metadata"]["uid"]
    for kind in ("containerStatuses", "initContainerStatuses"):
        assert after["status"][kind][0]["restartCount"] == 0
    if "neighbour" in way:
        assert log.wait("preStop").endswith("404")
        neighbour.log("agentsig-relay").wait("Rejected a link")
