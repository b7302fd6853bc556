"""Says when an entity's checkpoint annotation must be written.

No manifest should declare it. If one does, its tool puts the old value back after each write, so
the operator gives way and says so.
"""

from agentsig import api
from agentsig.api.checkpoint import CheckpointAnnotation
from agentsig.controller import clock
from agentsig.controller.entity.observed import ObservedEntity
from agentsig.controller.telemetry.events import EventRecorder
from agentsig.kube import ApiError
from agentsig.lifecycle import checkpoint
from agentsig.lifecycle.snapshot import Spec
from agentsig.lifecycle.status import Status

_RETRY_SECONDS = 60
_WRITES_OF_ONE_VALUE = 2  # the second mends a single `kubectl apply` of an old export


class CheckpointTracker:
    """Owns what has become of the last writes of one entity's checkpoint."""

    __slots__ = ("_events", "_observed", "_retry_at", "_warned", "_writes", "_written")

    def __init__(self, observed: ObservedEntity, events: EventRecorder) -> None:
        self._observed, self._events = observed, events
        self._written: str | None = None
        self._writes = 0
        self._retry_at = 0.0
        self._warned = False

    @property
    def retry_in(self) -> float:
        """Above 0 while a write that was refused waits to be tried again."""
        return self._retry_at - clock.monotonic()

    def due(self, status: Status, spec: Spec) -> str | None:
        """The value to write for this stored status, if one is needed."""
        observed = self._observed
        metadata = observed.entity.metadata
        taken = checkpoint.take(status, spec, observed.checkpoint)
        wanted = CheckpointAnnotation.of(metadata, observed.address.uid, taken).encode()
        if wanted == observed.checkpoint_text or self.retry_in > 0:
            return None
        put_back = wanted == self._written and observed.checkpoint_text is not None
        if put_back and self._writes >= _WRITES_OF_ONE_VALUE:
            self._warn("something keeps restoring an old value. Remove it from the manifest")
            return None
        return wanted

    def written(self, value: str) -> None:
        self._writes = self._writes + 1 if value == self._written else 1
        self._written, self._warned = value, False

    def refused(self, error: ApiError) -> None:
        self._retry_at = clock.monotonic() + _RETRY_SECONDS
        self._warn(str(error))

    def _warn(self, cause: str) -> None:
        if not self._warned:
            self._warned = True
            message = (
                "A backup would not contain this entity's current state, because the annotation "
                f"{api.CHECKPOINT_ANNOTATION} cannot be written: {cause}"
            )
            self._events.record("CheckpointNotWritten", message, warning=True)
