"""What Prometheus can see. docs/operations.md explains each series.

No series is labelled with an entity's name, so their number does not grow with the fleet.
"""

from collections import Counter as Tally
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agentsig.controller.telemetry import usage_metrics
from agentsig.lifecycle import conditions
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.states import FINISHED, State
from agentsig.lifecycle.status import Outcome, Status

disable_created_metrics()  # type: ignore[no-untyped-call]

SIGNALS = Counter(
    "agentsig_signals", "Signals that have reached a final outcome.", ["signal", "outcome"]
)
DELIVERY = Histogram(
    "agentsig_delivery_seconds",
    "Time from when the operator sees a signal until the agent answers.",
    buckets=(0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 300),
)
DRAIN = Histogram(
    "agentsig_drain_seconds",
    "Time from a request to stop until the agent has exited or is frozen.",
    ["goal"],
    buckets=(0.1, 1, 5, 15, 30, 60, 300, 900, 3600),
)
FORCED = Counter("agentsig_forced_stops", "Agents that were killed for not stopping in time.")
WATCH_RESTARTS = Counter("agentsig_watch_restarts", "Restarts of the operator's watches.")
WATCH_REPAIRS = Counter(
    "agentsig_watch_repairs", "Changes that a watch missed and the resync found."
)
LEADER = Gauge("agentsig_leader", "1 on the replica that is the leader.")
NATS_DOWN = Gauge("agentsig_nats_down", "1 while NATS is configured and the leader cannot use it.")
INBOX_MESSAGES = Gauge(
    "agentsig_inbox_messages", "Messages not yet answered.", ["entity_namespace"]
)
INBOX_FULLEST = Gauge("agentsig_inbox_fullest_ratio", "How full the fullest inbox is, from 0 to 1.")

# A counter that appears at 1 shows no increase, so the first failure would raise no alert.
for _signal in Signal:
    SIGNALS.labels(_signal, Outcome.FAILED)


def reset_leader_gauges() -> None:
    """For a replica that no longer leads, or its last values would go on raising alerts."""
    LEADER.set(0)
    NATS_DOWN.set_function(lambda: 0)
    INBOX_MESSAGES.clear()
    INBOX_FULLEST.set(0)


@dataclass(frozen=True, slots=True)
class EntitySample:
    """What a scrape needs to know of one entity."""

    namespace: str
    status: Status
    link_down: bool
    profile: str | None = None

    @property
    def over_budget(self) -> bool:
        usage = self.status.usage
        return bool(usage and usage.spent) and self.status.state not in FINISHED


class EntityCollector(Collector):
    """Counts the entities when asked, so that nothing has to be kept in step."""

    def __init__(self, sample: Callable[[], Iterable[EntitySample]]) -> None:
        self._sample = sample

    def collect(self) -> Iterator[Metric]:
        samples = list(self._sample())
        states = Tally((each.namespace, each.status.state) for each in samples)
        entities = GaugeMetricFamily(
            "agentsig_entities", "Entities in each state.", labels=["entity_namespace", "state"]
        )
        for namespace in sorted({each.namespace for each in samples}):
            for state in State:
                entities.add_metric([namespace, state], states[namespace, state])
        yield entities

        true_ones = ((each.namespace, conditions.true_condition(each.status)) for each in samples)
        reasons = Tally(
            (ns, true.reason) for ns, true in true_ones if true and true.type == "Stalled"
        )
        stalled = GaugeMetricFamily(
            "agentsig_entities_stalled",
            "Entities that are Stalled.",
            labels=["entity_namespace", "reason"],
        )
        for labels, number in reasons.items():
            stalled.add_metric(labels, number)
        yield stalled

        down = sum(each.link_down for each in samples)
        yield GaugeMetricFamily(
            "agentsig_links_down", "Relays that the operator cannot reach.", value=down
        )

        over_budget: Tally[usage_metrics.Group] = Tally()
        for each in samples:
            over_budget[each.namespace, each.profile or ""] += each.over_budget
        yield from usage_metrics.SERIES.collect(over_budget)
