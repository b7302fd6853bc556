"""Agents on a node that is cut off, loses power and comes back. One worker serves for all."""

import json

import pytest

from agentsig.link import contract
from agentsig.streams.layout import INBOX
from hack.testbed import host, nodes
from hack.testbed.waiting import until
from tests.cluster.specs import witness, worker

API_SERVER_PORT = 6443


def on(node, spec):
    spec["template"]["spec"]["nodeSelector"] = node.selector
    return spec


def states(uid):
    return {process.state for process in host.agents(uid)}


def takes_no_message(streams, agent):
    """Gives the id of one that waits, although the relay asks NATS for it."""

    def consumer():
        uid = streams.address(agent).uid
        return streams.call(lambda client: client.jetstream().consumer_info(INBOX, uid))

    until(lambda: consumer().paused, "the inbox to close")
    id = streams.send(agent, "echo late")
    found = until(lambda: (now := consumer()).num_waiting and now.num_pending and now, "a pull")
    assert (found.num_pending, found.num_ack_pending) == (1, 0)
    return id


@pytest.mark.exclusive
def test_a_partition_a_power_loss_and_a_reboot(sealed, cluster, namespace, entity, streams):
    with nodes.extra_worker(cluster) as node:
        specs = worker(), worker(), witness(maxDisconnectedSeconds=10), witness(pauseMode="Freeze")
        killed, paused, _, frozen = agents = [entity().create(on(node, s)) for s in specs]
        killed_pod, _, bounded_pod, frozen_pod = (each.settled().pod_uid for each in agents)
        frozen.signal("SIGSTOP")
        frozen.settled("Paused")
        for each in (killed, paused):
            streams.reply(each, streams.send(each, "echo early"))

        # The node still reaches NATS, and neither the operator nor the API server.
        node.block(API_SERVER_PORT)
        node.block(contract.PORT)
        assert streams.reply(paused, streams.send(paused, "echo cut"))["reply"] == "cut"
        assert paused.signal("SIGSTOP") == "Applied"
        queued = takes_no_message(streams, paused)
        killed.signal("SIGKILL")
        takes_no_message(streams, killed)
        kill = ("agentsig", "-n", namespace, "kill", killed.name, "-o", "json")
        said = json.loads(cluster.run(*kill, check=False))
        assert (said["ok"], said["kill_unconfirmed"]) == (False, True)
        assert states(killed_pod) - {"T"}
        until(lambda: states(bounded_pod) == {"T"}, "the relay to freeze its agent")

        # The relays hear the operator again. kubelet stays cut off.
        assert paused.signal("SIGCONT") == "Applied"
        assert node.name in killed.condition("Stalled")["message"]
        node.unblock(contract.PORT)
        until(lambda: states(bounded_pod) - {"T"}, "the relay to thaw its agent")
        assert streams.reply(paused, queued)["reply"] == "late"
        killed.wait(lambda status: "killUnconfirmed" not in status, "the relay's confirmation")
        assert states(killed_pod) == set()

        node.power_off()
        stalled = killed.condition("Stalled", "PodNotTerminating")["message"]
        assert f"kubectl taint node {node.name} node.kubernetes.io/out-of-service" in stalled

        node.power_on()
        killed.settled("Killed")
        frozen.wait(lambda status: status.get("memoryLost"), "the loss of its memory")
        until(lambda: states(bounded_pod), "an agent that is to work to start again")
        until(lambda: host.relay(frozen_pod), "the frozen agent's relay")
        assert "memory is lost" in frozen.condition("Ready", "Paused")["message"]
        assert frozen.pod()["status"]["containerStatuses"][0]["restartCount"] == 0
        assert states(frozen_pod) == set()
        assert frozen.signal("SIGCONT") == "Applied MemoryLost"
        assert frozen.settled().pod_uid == frozen_pod
