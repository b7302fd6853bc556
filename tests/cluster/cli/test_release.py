"""Agents outlive whatever Helm does to the release."""

import pytest

from hack.testbed import helm
from hack.testbed.cluster import SYSTEM_NAMESPACE
from hack.testbed.waiting import until
from tests.cluster.specs import witness


@pytest.mark.exclusive
def test_an_upgrade_an_uninstall_and_a_reinstall_restart_no_agent(cluster, entity, home, cli):
    def operators():
        selector = "labelSelector=app.kubernetes.io/component=operator"
        pods = cluster.get(f"/api/v1/namespaces/{SYSTEM_NAMESPACE}/pods?{selector}")["items"]
        return {pod["metadata"]["uid"] for pod in pods}

    def life():
        pod = agent.pod()
        containers = pod["status"]["containerStatuses"] + pod["status"]["initContainerStatuses"]
        return pod["metadata"]["uid"], [
            (each["restartCount"], each["state"]) for each in containers
        ]

    agent = entity("demo", home).create(witness()).settled()
    log, before, first = agent.log(), life(), operators()
    release = ("agentsig", "-n", SYSTEM_NAMESPACE)
    try:
        change = ("--reuse-values", "--set", "operator.podAnnotations.upgraded=yes")
        force = ["--force-conflicts"] if helm.major_version() > 3 else []
        cluster.run("helm", "upgrade", *release, "charts/agentsig", *change, *force)
        until(lambda: (now := operators()) and not now & first, "a new operator")
        assert agent.signal("SIGUSR1") == "Delivered"
        assert life() == before

        cluster.run("helm", "uninstall", *release)
        until(lambda: not operators(), "the operator to go")
        unanswered = cli("signal", "demo", "USR2", "--id", "waits", "--timeout", "1s", code=1)
        (line,) = unanswered.stderr.splitlines()
        assert "sent with id waits; timed out; the operator has not answered; check" in line
        assert life() == before
    finally:
        cluster.run("hack/cluster/release.sh", "install")
    assert agent.outcome("waits") == "Delivered"
    log.wait("got SIGUSR2")
    assert (life(), log.count("up as")) == (before, 1)
