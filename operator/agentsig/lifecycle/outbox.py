"""Carries decided signals to the agent, and their outcomes back into `status.signals`.

The outbox holds two kinds of entry. A delivery or an interrupt is Pending until it leaves the
outbox. A notice tells the agent's handler of a signal that is already Applied, and changes no
record. An entry is bound to the pod that it was sent to, whose relay drops repeats, so no agent
sees it twice. A kill or a completed stop overtakes whatever still waits here.
"""

from dataclasses import replace
from datetime import datetime

from agentsig.lifecycle import deadlines, limits, reloads
from agentsig.lifecycle.effects import SendDelivery
from agentsig.lifecycle.signals import Action
from agentsig.lifecycle.snapshot import Answer, Snapshot
from agentsig.lifecycle.states import FINISHED, State
from agentsig.lifecycle.status import Goal, OutboxEntry, Outcome, SignalRecord, Status


def route(status: Status, snapshot: Snapshot, now: datetime) -> tuple[Status, list[SendDelivery]]:
    """Bind entries to the pod, record answers, expire what has waited too long, send the rest."""
    records = {record.id: record for record in status.signals}
    payloads = {request.id: request.payload for request in snapshot.spec.signals}
    notices = [e.id for e in status.outbox if records[e.id].outcome is not Outcome.PENDING]
    outbox, effects, returned = [], [], False
    for entry in status.outbox:
        record = records[entry.id]
        answer = snapshot.answers.get(entry.id)
        if answer and answer.outcome is None:
            entry = replace(entry, pod_uid=None)  # returned unseen, so the next pod may have it
            returned = True
        elif returned and entry.action is not Action.INTERRUPT:
            pass  # the returned one is sent again by the next decision, and must not be overtaken
        elif snapshot.pod and _may_send(entry, record, status, snapshot):
            entry = replace(entry, pod_uid=snapshot.pod.uid)
        if not (answer and answer.outcome) or answer.outcome is Outcome.PENDING:
            answer = _outcome_without_answer(entry, record, status, snapshot, now) or answer
        elif answer.outcome is Outcome.FAILED:
            answer = _overtaken_by_kill_or_stop(status) or answer

        if record.outcome is Outcome.PENDING and answer and answer.outcome:
            record = replace(record, outcome=answer.outcome, detail=answer.detail)
            records[entry.id] = record
            if answer.outcome is not Outcome.PENDING:
                continue
        elif (answer and answer.outcome) or entry.id in notices[: -limits.NOTICES]:
            continue  # a notice that was answered, or one too many
        outbox.append(entry)
        if entry.pod_uid and snapshot.relay:
            payload = payloads.get(entry.id) if entry.payload is None else entry.payload
            effects.append(SendDelivery(record, entry.action, entry.run, payload))
    return replace(status, signals=tuple(records.values()), outbox=tuple(outbox)), effects


def _may_send(entry: OutboxEntry, record: SignalRecord, status: Status, snapshot: Snapshot) -> bool:
    relay = snapshot.relay
    if entry.pod_uid or relay is None or relay.spent:
        return False
    if not relay.agent_up:
        return status.state not in FINISHED and _may_have_receipt(entry, snapshot)
    obeyed = relay.order == status.order.number and not reloads.awaits_check(status, snapshot)
    if entry.action is Action.RESUME:  # meant for the agent that will go on working
        return (obeyed or relay.frozen) and status.order.goal is Goal.WORK and not relay.leaving
    # Deliveries travel ahead of the order. So one that was sent after the signal that caused the
    # order waits until the relay has obeyed: after SIGHUP, it is meant for the new agent.
    return obeyed or any(
        other.outcome is Outcome.APPLIED and other.sequence >= record.sequence
        for other in status.signals
    )


def _may_have_receipt(entry: OutboxEntry, snapshot: Snapshot) -> bool:
    """A leader may have sent this interrupt to the pod's last agent, and ended before its write.

    Only the relay can tell: it answers from its receipt, or returns the interrupt.
    """
    pod, returned = snapshot.pod, entry.id in snapshot.answers
    if entry.action is not Action.INTERRUPT or returned or pod is None or snapshot.agent_gone:
        return False
    return pod.agent_running or snapshot.last_exit_pod == pod.uid


def _outcome_without_answer(
    entry: OutboxEntry, record: SignalRecord, status: Status, snapshot: Snapshot, now: datetime
) -> Answer | None:
    """The outcome of an entry that no agent will answer, or None while one still may."""
    pod, relay = snapshot.pod, snapshot.relay
    expired = now >= deadlines.for_delivery(entry, record)
    if entry.pod_uid:
        if pod is None or pod.uid != entry.pod_uid or pod.ended:
            return _overtaken_by_kill_or_stop(status) or Answer(Outcome.FAILED, "PodLost")
        lost = expired and snapshot.relay_unreachable(now)
        return Answer(Outcome.FAILED, "RelayUnreachable") if lost else None

    if entry.action is Action.RESUME and status.state is not State.RUNNING:
        return Answer(Outcome.IGNORED)
    absent = snapshot.agent_gone or not (relay.agent_up if relay else pod and pod.agent_running)
    if absent and (finished := _overtaken_by_kill_or_stop(status)):
        return finished
    if _may_have_receipt(entry, snapshot):
        return Answer(Outcome.FAILED, "RelayUnreachable") if expired else None
    if absent and entry.action not in (Action.DELIVER, Action.RESUME):
        return Answer(Outcome.IGNORED, "NoActiveRun")
    if absent and status.state is State.PAUSED:
        return Answer(Outcome.IGNORED, "EntityPaused")
    if expired:
        return Answer(Outcome.FAILED, "AgentNotUp" if absent else "RelayUnreachable")
    return None


def _overtaken_by_kill_or_stop(status: Status) -> Answer | None:
    return Answer(Outcome.REJECTED, f"Entity{status.state}") if status.state in FINISHED else None
