"""The states of an entity, and where each action leads from each.

An action missing from a row is ignored: recorded, and nothing changes. An action that leads to
its own state acts on the agent instead. `admission` adds the three rules that apply while Paused.
"""

from enum import StrEnum

from agentsig.lifecycle.signals import Action


class State(StrEnum):
    """Where an entity is in its life."""

    SPAWNING = "Spawning"
    RUNNING = "Running"
    IDLE = "Idle"
    PAUSED = "Paused"
    STOPPING = "Stopping"
    STOPPED = "Stopped"
    KILLED = "Killed"


TRANSITIONS: dict[State, dict[Action, State]] = {
    State.SPAWNING: {
        Action.KILL: State.KILLED,
    },
    State.RUNNING: {
        Action.INTERRUPT: State.RUNNING,
        Action.RELOAD: State.RUNNING,
        Action.DELIVER: State.RUNNING,
        Action.TERMINATE: State.STOPPING,
        Action.KILL: State.KILLED,
        Action.PAUSE: State.PAUSED,
    },
    State.IDLE: {
        Action.TERMINATE: State.STOPPED,
        Action.KILL: State.KILLED,
        Action.PAUSE: State.PAUSED,
    },
    State.PAUSED: {
        Action.TERMINATE: State.STOPPING,
        Action.KILL: State.KILLED,
        Action.RESUME: State.RUNNING,
    },
    State.STOPPING: {
        Action.KILL: State.KILLED,
    },
}

# The transitions that no signal causes. `pods`, `idling`, `admission` and `finished` make them.
AUTOMATIC_TRANSITIONS = (
    (State.SPAWNING, State.RUNNING, "the agent is up"),
    (State.SPAWNING, State.PAUSED, "spec.paused"),
    (State.SPAWNING, State.STOPPED, "the agent exits and is not restarted"),
    (State.RUNNING, State.STOPPED, "the agent exits and is not restarted"),
    (State.RUNNING, State.IDLE, "no work for idleTimeoutSeconds"),
    (State.IDLE, State.RUNNING, "a message"),
    (State.STOPPING, State.STOPPED, "the agent has exited"),
    (State.STOPPED, State.SPAWNING, "a restart"),
    (State.KILLED, State.SPAWNING, "a restart"),
)

# These have no row: they refuse every signal. Only `finished.restart` leads out of them.
FINISHED = frozenset({State.STOPPED, State.KILLED})

# In these the entity should have a pod that takes work.
WORKING = frozenset({State.SPAWNING, State.RUNNING})
