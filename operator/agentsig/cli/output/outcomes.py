"""Says what became of a signal, and whether the sender got what they asked for. No I/O."""

from dataclasses import dataclass
from typing import Any

from agentsig.cli.output.hints import with_fix
from agentsig.client import Entity, FinishedError, Outcome, SignalRecord, SignalResult, State
from agentsig.client.entity import member
from agentsig.lifecycle.signals import SIGNALS, Action, Signal
from agentsig.lifecycle.states import FINISHED

ENDINGS = (Action.TERMINATE, Action.KILL)

# An outcome that this release does not know is not reported as a success.
_EFFECTIVE = (Outcome.APPLIED, Outcome.DELIVERED, Outcome.FORCED, Outcome.PENDING)

# An ignored signal is no failure if what it asks for is so already.
_ALREADY: dict[Action, set[State]] = {
    Action.INTERRUPT: set(State),
    Action.RELOAD: {State.IDLE, State.PAUSED},
    Action.PAUSE: {State.PAUSED},
    Action.RESUME: {State.SPAWNING, State.RUNNING, State.IDLE},
    Action.TERMINATE: {State.STOPPING},
}

_STILL_HELD = ("HeldBySpec", "RaiseBudgetToResume")

_DETAILS = {
    "NoHandler": "the agent has no handler for it",
    "NoActiveRun": "there is no such run to abort",
    "NoAnswer": "the agent did not answer, so its pod was replaced",
    "HeldBySpec": "it is still paused by spec.paused; set that field to false to resume",
    "RaiseBudgetToResume": "its budget is used up; raise spec.budget, or wait if it has a window",
    "EntitySpawning": "it has not started yet; until then only a kill has an effect",
    "PayloadTooLarge": "its payload is over the limit",
    "RelayUnreachable": "the operator cannot reach its pod",
    "AgentNotUp": "the agent did not start in time",
    "MemoryLost": "the frozen agent had exited, so its memory is lost and a new process starts",
    "PodLost": "its pod was deleted before it answered",
}


@dataclass(frozen=True, slots=True)
class Summary:
    """One signal's line in a report. `ok` decides the exit code."""

    ok: bool
    outcome: str  # or, where there is none, Sent, Accepted or Refused; for a kill, Unconfirmed
    message: str


def action(signal: Signal, entity: Entity) -> Action:
    """As far as the entity tells: its profile may map a signal too."""
    mapped = entity.spec.get("signalActions")
    if isinstance(mapped, dict) and signal in mapped:
        return member(Action, mapped[signal])
    return SIGNALS[signal].action


def summarize(result: SignalResult, *, dry_run: bool = False) -> Summary:
    asked, record = action(result.signal, result.entity), result.record
    if not (dry_run or result.reached) and _left_unconfirmed(result, asked):
        doubt = "it is Killed, but its agent may still be running"
        return Summary(False, "Unconfirmed", f"{doubt}; {result.entity.awaiting}")
    if isinstance(result.error, FinishedError):
        return _finished(asked, result.error.state)
    if not result.sent:
        return Summary(False, "Refused", with_fix(result.error) if result.error else "")
    if dry_run:
        return Summary(True, "Accepted", f"dry run; it is {result.entity.state}")
    if record is None and result.reached:
        return Summary(True, "Sent", f"id {result.id}")
    if record is None or not result.reached:
        cause = with_fix(result.error) if result.error else f"timed out; {result.entity.awaiting}"
        stays = (
            "" if record and record.outcome != Outcome.PENDING else f"sent with id {result.id}; "
        )
        return Summary(False, result.outcome or "Sent", stays + cause)
    if record.outcome is Outcome.REJECTED:
        return _finished(asked, record.new_state)
    text = _message(record, asked, result.entity)
    text += "; this id was sent before" if result.duplicate else ""
    return Summary(_succeeded(record, asked), record.outcome, text)


def as_json(result: SignalResult, summary: Summary) -> dict[str, Any]:
    entity, record = result.entity, result.record
    return {
        "name": entity.name,
        "namespace": entity.namespace,
        "url": entity.url,
        "id": result.id,
        "signal": str(result.signal),
        "ok": summary.ok,
        "outcome": record and str(record.outcome),
        "detail": record and record.detail,
        "previous_state": record and str(record.previous_state),
        "new_state": record and str(record.new_state),
        "state": str(entity.state),
        "kill_unconfirmed": result.kill_unconfirmed,
        "duplicate": result.duplicate,
        "message": summary.message,
    }


def _left_unconfirmed(result: SignalResult, asked: Action) -> bool:
    """It was to end the agent, which may still be running after this kill or an earlier one."""
    killed = result.record is not None and result.record.new_state is State.KILLED
    return result.kill_unconfirmed and (killed or asked in ENDINGS)


def _finished(asked: Action, state: State) -> Summary:
    if asked in ENDINGS:
        return Summary(True, "Rejected", f"it is already {state}")
    return Summary(False, "Rejected", f"it is {state}; `agentsig restart` starts it again")


def _succeeded(record: SignalRecord, asked: Action) -> bool:
    if record.outcome is Outcome.IGNORED:
        state = record.previous_state
        return state in _ALREADY.get(asked, ()) or (asked in ENDINGS and state in FINISHED)
    return record.outcome in _EFFECTIVE and record.detail not in _STILL_HELD


def _message(record: SignalRecord, asked: Action, entity: Entity) -> str:
    state = record.new_state
    if record.detail in _DETAILS:
        return f"{record.detail}: {_DETAILS[record.detail]}"
    if record.previous_state != state:
        return f"{record.previous_state} -> {state}"
    if asked is Action.RELOAD and state in _ALREADY[asked]:
        return f"it is {state}, and will use the new code when it next starts"
    if asked is Action.RELOAD and record.outcome is Outcome.APPLIED:
        if not entity.ready:
            return "the pod will be replaced when the agent has finished its work"
        return "the pod was replaced" if entity.state is State.RUNNING else f"it is {entity.state}"
    if record.detail and not record.detail.startswith("Entity"):
        return record.detail
    return f"it is {state}"
