"""What each figure is held against."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Target:
    """Series are named `benchmark/series`. The rule compares `ours` with `limit`.

    times: at most that many times the baseline. faster: at least that many times faster.
    more: at most that much above the baseline. under: at most that, whatever the baseline.
    share: at least that many times the baseline. A row with no `limit` only shows its figure.
    """

    what: str
    ours: str
    rule: Literal["times", "faster", "more", "under", "share"]
    limit: float | None
    baseline: str | None = None
    statistic: Literal["median", "p95", "p99", "sum"] = "median"
    unit: str = "s"


_FLOOR = "signals/write to watch"
_HANDLER = "signals/patch to handler"
_BEHIND, _SEEN = "scale/SIGKILL behind a burst", "scale/a bare watch sees that kill"
_LIST = "scale/bare list of 5000"
_AFTER_BURSTS = "scale/operator with 5000 after bursts, MiB"

TARGETS = [
    Target("patch to handler", _HANDLER, "times", 1.25, _FLOOR),
    Target("patch to handler, p99", _HANDLER, "times", 3, _FLOOR, "p99"),
    Target("patch to handler", _HANDLER, "faster", None, "signals/exec API to handler"),
    Target("the signal's own patch to a watch", "signals/signal to watch", "times", None, _FLOOR),
    Target(
        "signals finished each second, 50 running",
        "throughput/signals each second",
        "share",
        0.45,
        "throughput/bare patches each second",
        unit="",
    ),
    Target("patch to run cancelled", "signals/patch to run cancelled", "times", 3, _FLOOR),
    Target("resume from Freeze", "signals/resume from Freeze", "times", 2.3, _FLOOR),
    Target(
        "resume from Freeze",
        "signals/resume from Freeze",
        "faster",
        None,
        "starts/StatefulSet 0 to 1",
    ),
    Target(
        "SIGKILL to every process gone", "kills/SIGKILL", "faster", 20, "kills/forced pod delete"
    ),
    Target(
        "the same, just after the pod is Ready",
        "kills/SIGKILL, new pod",
        "faster",
        20,
        "kills/forced pod delete",
    ),
    Target(
        "that kill, until the agent stops working",
        "kills/SIGKILL to stopped, new pod",
        "times",
        3,
        "kills/write to watch",
    ),
    Target(
        "resume from zero to agent code", "starts/resume from zero", "times", 1.3, "starts/bare pod"
    ),
    Target(
        "wake from Idle to agent code", "starts/wake from Idle", "times", 1.5, "starts/bare pod"
    ),
    Target(
        "wake from Idle to its run",
        "starts/wake from Idle to run",
        "times",
        1.45,
        "starts/bare pod",
    ),
    Target(
        "40 s runs lost in 10 pauses",
        "pauses/runs lost to a pause",
        "under",
        0,
        "pauses/runs lost to StatefulSet 1 to 0",
        "sum",
        "",
    ),
    Target(
        "90 s runs lost in 10 evictions by a drain",
        "drains/runs lost to a drain",
        "under",
        0,
        "drains/runs lost by a Deployment",
        "sum",
        "",
    ),
    Target(
        "publish to run start", "inbox/publish to run", "times", 3, "inbox/bare publish and fetch"
    ),
    Target(
        "relay with the inbox: what one more adds to the node (PSS)",
        "inbox/one more relay, PSS MiB",
        "under",
        16,
        "inbox/one more bare Python, PSS MiB",
        unit="MiB",
    ),
    Target(
        "the same relay, resident",
        "inbox/relay MiB",
        "under",
        26,
        "inbox/bare Python MiB",
        unit="MiB",
    ),
    Target("relay at rest", "inbox/relay at rest, % of a core", "under", 0.2, unit="% of a core"),
    Target("past a run limit to run cancelled", "limits/run limit", "under", 0.1),
    Target("budget spent to run cancelled", "limits/budget", "under", 0.1),
    Target("third repeat to run cancelled", "limits/loop", "under", 0.1),
    Target("1,000 steps with limits on", "limits/limits on", "times", 1.1, "limits/limits off"),
    Target(
        "the relay's processor time for them",
        "limits/limits on, relay CPU",
        "more",
        1,
        "limits/limits off, relay CPU",
    ),
    Target("operator writes for a delivery", "signals/writes for each signal", "under", 2, unit=""),
    Target(
        "the same for one with no other near it",
        "signals/writes for a lone signal",
        "under",
        2,
        unit="",
    ),
    Target(
        "the same in bursts of 40", "scale/writes for each signal in bursts", "under", 3, unit=""
    ),
    Target(
        "writes at a restart and at rest",
        "scale/writes at a restart and at rest",
        "under",
        0,
        unit="",
    ),
    Target(
        "patch to handler among 5,000 and 50 running",
        "scale/patch to handler, among 5000",
        "times",
        1.2,
        "scale/patch to handler, alone",
    ),
    Target("a kill behind 1,000 signals, until the agent stops", _BEHIND, "more", None, _SEEN),
    Target("the same, p95", _BEHIND, "more", 0.1, _SEEN, "p95"),
    Target(
        "`agentsig kill --all`, until 50 among 5,000 stop",
        "scale/agentsig kill --all, 5000",
        "times",
        2,
        "scale/50 bare patches",
    ),
    Target(
        "operator start to first signal, 5,000", "scale/operator start, 5000", "times", 3, _LIST
    ),
    Target(
        "the same for a paused entity",
        "scale/operator start to a paused one, 5000",
        "times",
        None,
        _LIST,
    ),
    Target(
        "operator start to a waiting kill",
        "scale/operator start to a waiting kill",
        "times",
        1,
        "scale/start to the signals listed before it",
    ),
    Target(
        "operator memory, 5,000, after bursts",
        _AFTER_BURSTS,
        "under",
        170,
        "scale/operator alone, MiB",
        unit="MiB",
    ),
    Target(
        "what the last 10,000 signals added",
        _AFTER_BURSTS,
        "times",
        1.1,
        "scale/operator before 10,000 signals, MiB",
        unit="MiB",
    ),
    Target(
        "operator memory, 20,000",
        "growth/operator with 20000, MiB",
        "times",
        10,
        "growth/operator with 2000, MiB",
        unit="MiB",
    ),
    Target(
        "what each of them adds",
        "growth/KiB for each of 20000",
        "times",
        1,
        "growth/KiB for each of 2000",
        unit="KiB",
    ),
    Target(
        "patch to handler among 20,000",
        "growth/patch to handler, among 20000",
        "times",
        1.2,
        "growth/patch to handler, among 2000",
    ),
    Target("clean handover of the leader", "failover/clean handover", "under", 2),
    Target("takeover from a lost leader", "failover/lost leader", "under", 20),
    Target(
        "HTTP signal request",
        "gateway/signal request",
        "times",
        3.5,
        "gateway/write to watch (floor)",
    ),
    Target(
        "HTTP signal request",
        "gateway/signal request",
        "times",
        None,
        "gateway/write to watch, same entity",
    ),
    Target(
        "gateway memory, 200 streams",
        "gateway/gateway with 200 streams MiB",
        "under",
        250,
        "gateway/gateway with no stream MiB",
        unit="MiB",
    ),
    Target(
        "fleet page usable, 1,000 entities",
        "dashboard/fleet page usable, 1,000 entities",
        "under",
        2,
        "dashboard/list from the API server",
    ),
    Target("`agentsig --help`", "cli/agentsig --help", "under", 0.3, "cli/bare Python start"),
    Target(
        "`agentsig pause --all`, 1,000 entities",
        "cli/agentsig pause --all, 1000 entities",
        "times",
        2,
        "cli/bare patches, 1000 entities",
    ),
    Target("SDK overhead for a step", "sdk/step", "under", 0.001),
    Target("SDK import", "sdk/import", "under", 0.1, "sdk/import of asyncio alone"),
]
