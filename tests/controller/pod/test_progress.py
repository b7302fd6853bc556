"""Which step a starting pod has come to."""

import asyncio
from datetime import timedelta

import pytest

from agentsig.controller.pod import progress
from agentsig.controller.pod.manifests import RELAY
from agentsig.lifecycle.snapshot import Progress, Step
from tests.controller.cluster import template
from tests.controller.node import NEVER_STARTED

SPEC = {
    "nodeName": "node",
    "volumes": [{"name": "key", "secret": {}}, {"name": "scratch", "emptyDir": {}}],
    "initContainers": [
        {"name": RELAY, "restartPolicy": "Always"},
        {"name": "proxy", "restartPolicy": "Always", "startupProbe": {"periodSeconds": 1}},
        {"name": "clone", "image": "git:1"},
    ],
    "containers": [
        {
            "name": "agent",
            "image": "agent:1",
            "startupProbe": {"periodSeconds": 10, "failureThreshold": 60},
            "readinessProbe": {"initialDelaySeconds": 5},
        }
    ],
    "readinessGates": [{"conditionType": "lb"}],
}
RUNNING, WAITING = {"state": {"running": {}}}, {"state": {"waiting": {}}}
READY = RUNNING | {"started": True, "ready": True}
ALLOWED = timedelta(seconds=635)


def test_a_start_from_the_first_step_to_the_last():
    statuses = dict.fromkeys((RELAY, "proxy", "clone", "agent"), WAITING)
    for change, expected in [
        ({}, Progress(Step.SANDBOX, "key")),
        ({RELAY: RUNNING}, Progress(Step.CREATING, "proxy")),
        ({"proxy": RUNNING}, Progress(Step.PROBING, "proxy", "startup", timedelta(seconds=3))),
        ({"proxy": READY}, Progress(Step.CREATING, "clone", "git:1")),
        ({"clone": RUNNING}, Progress(Step.INITIALIZING, "clone")),
        (
            {"clone": {"state": {"terminated": {"exitCode": 0}}}},
            Progress(Step.CREATING, "agent", "agent:1"),
        ),
        ({"agent": RUNNING}, Progress(Step.PROBING, "agent", "startup", ALLOWED)),
        (
            {"agent": {"state": {"terminated": {"exitCode": 3}}}},
            Progress(Step.PROBING, "agent", "", ALLOWED, exit_code=3),
        ),
        (
            {"agent": WAITING | {"lastState": {"terminated": {"exitCode": 3}}}},
            Progress(Step.PROBING, "agent", "", ALLOWED, exit_code=3),
        ),
        (
            {"agent": RUNNING | {"started": True}},
            Progress(Step.PROBING, "agent", "readiness", ALLOWED),
        ),
        ({"agent": READY}, Progress(Step.READINESS_GATE, "lb")),
    ]:
        statuses |= change
        assert progress.read(SPEC, statuses, {}) == expected
    assert progress.read(SPEC, statuses, {"lb": {"status": "True"}}) is None


@pytest.mark.parametrize(
    ("reason", "step"),
    [("Unschedulable", Step.UNSCHEDULABLE), ("SchedulingGated", Step.SCHEDULING)],
)
def test_a_pod_with_no_node(reason, step):
    conditions = {"PodScheduled": {"reason": reason, "message": "why"}}
    assert progress.read({}, {}, conditions) == Progress(step, detail="why")


async def with_failed_mount(cluster):
    agent = cluster.entity(template=template(NEVER_STARTED, nodeName="node"))
    cluster.start_operator()
    await agent.shows("Reconciling", podName=agent.name)
    for uid, secret in ((agent.pod_uid, "mine"), ("an-earlier-pod", "other")):
        event = {"metadata": {"name": uid}, "involvedObject": {"uid": uid}, "reason": "FailedMount"}
        message = f'MountVolume.SetUp failed for volume "s" : secret "{secret}" not found'
        cluster.api.create("events", event | {"message": message})
    return agent


@pytest.mark.looptime(noop_cycles=0)
async def test_a_volume_is_named_from_the_pods_own_events(cluster):
    agent = await with_failed_mount(cluster)
    await asyncio.sleep(44)
    assert cluster.api.seen("LIST", "events") == []
    assert 'secret "mine" not found' in await agent.shows("Stalled", "FailedMount", seconds=2)


@pytest.mark.looptime(noop_cycles=0)
async def test_without_the_right_to_list_events_the_longer_limit_holds(cluster):
    cluster.api.refuse(403, method="LIST", resource="events")
    agent = await with_failed_mount(cluster)
    await asyncio.sleep(899)
    assert agent.condition["type"] == "Reconciling"
    await agent.shows("Stalled", "ContainerNotCreated", seconds=2)
