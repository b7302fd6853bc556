"""Asks the operator to start a finished entity again."""

from agentsig.client import errors
from agentsig.client.entity import Entity
from agentsig.kube import ApiError, Kube
from agentsig.lifecycle.states import State

_FIELD = "restartIfFinishedAt"


async def request(kube: Kube, path: str, entity: Entity, *, force: bool, dry_run: bool) -> Entity:
    """Undo the end that `entity` shows and no later one, so that a new kill is never undone."""
    finished_at = entity.status.get("finishedAt")
    if not (entity.finished and finished_at):
        raise errors.NotFinishedError(_why_not(entity))
    if entity.state is State.KILLED and not force:
        raise errors.KilledError(entity)
    operations = [
        {"op": "test", "path": "/status/finishedAt", "value": finished_at},
        {"op": "add", "path": f"/spec/{_FIELD}", "value": finished_at},
    ]
    try:
        return Entity(await kube.patch(path, operations, dry_run=dry_run))
    except ApiError as error:
        if error.code == 422 and "rejected our request" in str(error):  # which a failed test says
            message = (
                f"{entity.name} was restarted or replaced in the meantime; check its state again"
            )
            raise errors.NotFinishedError(message) from None
        raise errors.translate(error) from None


def _why_not(entity: Entity) -> str:
    head = f"{entity.name} is {entity.state}"
    if entity.finished and entity.ready:
        return f"{head}, and has no status.finishedAt; upgrade the operator and the CRDs"
    if entity.finished or entity.state is State.STOPPING:
        return (
            f"{head}, and its agent may still run; try again once it is Ready ({entity.awaiting})"
        )
    if entity.state is State.PAUSED:
        other = f"SIGCONT resumes it: agentsig resume {entity.name}"
    else:
        other = f"SIGHUP replaces its pod: agentsig reload {entity.name}"
    return f"{head}, and only a Stopped or Killed entity can be restarted; {other}"
