"""Changes a running pod's annotations for node autoscalers."""

import asyncio
import logging
from collections.abc import Callable, Mapping

from agentsig.cancelling import cancel
from agentsig.controller.pod import autoscalers
from agentsig.controller.pod.observed import ObservedPod
from agentsig.kube import ApiError, Json, Kube, path
from agentsig.lifecycle.effects import ProtectPod

log = logging.getLogger(__name__)

_RETRY_SECONDS = 15


class PodAnnotator:
    """Owns at most one patch under way. It never waits, so a slow webhook delays no signal."""

    __slots__ = ("_changed", "_kube", "_log_fields", "_observed", "_task")

    def __init__(
        self,
        kube: Kube,
        observed: ObservedPod,
        changed: Callable[[], None],
        log_fields: Mapping[str, str],
    ) -> None:
        self._kube, self._observed = kube, observed
        self._changed, self._log_fields = changed, log_fields
        self._task: asyncio.Task[None] | None = None

    def protect(self, effect: ProtectPod) -> None:
        view = self._observed.view
        if view and view.pod.uid == effect.uid and (self._task is None or self._task.done()):
            annotations = autoscalers.changes(view.managed_annotations, protected=effect.protected)
            url = path(view.version.namespace, "pods", view.pod.name)
            # With the UID, the patch fails on a later pod of the same name.
            patch = {"metadata": {"uid": effect.uid, "annotations": annotations}}
            self._task = asyncio.create_task(self._patch(url, patch, effect.protected))

    def stop(self) -> None:
        if self._task:
            cancel(self._task)

    async def _patch(self, url: str, patch: Json, protected: bool) -> None:
        try:
            self._observed.update(await self._kube.merge_patch(url, patch))
            view = self._observed.view
            done = view is None or view.pod.protected is protected
            fault = None if done else "another controller or a webhook reverted them"
        except ApiError as error:
            fault = None if error.code == 404 else str(error)
        if fault:
            message = "Cannot set the pod's annotations for autoscalers: %s"
            log.warning(message, fault, extra=self._log_fields)
            await asyncio.sleep(_RETRY_SECONDS)
        self._changed()
