"""Entities and their signals, as tables and as text."""

import asyncio
import json
from collections.abc import Sequence
from typing import Any

import typer

from agentsig.cli.commands.entities import usage
from agentsig.cli.commands.entities.waiting import WATCH_SECONDS, WaitingMessages
from agentsig.cli.output import terminal
from agentsig.client import Change, Entity
from agentsig.kube.deep_json import pruned

RECENT_SIGNALS = 5

_REQUEST_FIELDS = ("sender", "id", "reason")
_WIDE = ("URL", "REASON", "REVISION", "MESSAGE")


class ListPrinter:
    """Prints the list of `ps`, and with `--watch` each row whose cells change, age aside."""

    def __init__(
        self, format: str, *, all_namespaces: bool, streamed: bool, waiting: WaitingMessages
    ) -> None:
        self._format, self._streamed, self._waiting = format, streamed, waiting
        self._entities: dict[str, Entity] = {}
        self._titles = [
            *(["NAMESPACE"] if all_namespaces else []),
            *("NAME", "PROFILE", "STATE", "READY", "STATUS", "RUNS", "WAITING", "AGE"),
            *(_WIDE if format == "wide" else ()),
        ]
        self._table = terminal.Table(*self._titles)
        self._shown: dict[str, list[Any]] = {}

    def print(self, entities: Sequence[Entity]) -> None:
        if self._format in ("text", "wide"):
            if rows := [row for each in entities if (row := self._new_row(each))]:
                self._table.print(rows)
        elif self._format == "name" or self._streamed:
            for each in entities:
                print_entity(each, self._format, streamed=True)
        else:
            items = [_object(each) for each in entities]
            terminal.document({"apiVersion": "v1", "kind": "List", "items": items}, self._format)

    async def count_messages(self, entities: Sequence[Entity]) -> None:
        if self._format in ("text", "wide"):
            await self._waiting.count(entities)

    async def follow_counts(self) -> None:
        """No watch tells of a message, so ask again and again."""
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            await self.count_messages(list(self._entities.values()))
            if self._entities:
                self.print(list(self._entities.values()))

    def update(self, change: Change) -> None:
        if change.type == "deleted" and self._format in ("text", "wide"):
            self._shown.pop(change.entity.uid, None)
            self._entities.pop(change.entity.uid, None)
            cells = _cells(change.entity) | {"READY": None, "WAITING": None, "STATUS": "Gone"}
            self._table.print([[cells[title] for title in self._titles]])
        else:
            self.print([change.entity])

    def _new_row(self, entity: Entity) -> list[Any] | None:
        self._entities[entity.uid] = entity
        cells = _cells(entity) | {"WAITING": self._waiting.cell(entity)}
        lasting = [cells[title] for title in self._titles if title != "AGE"]
        if self._shown.get(entity.uid) == lasting:
            return None
        self._shown[entity.uid] = lasting
        return [cells[title] for title in self._titles]


def print_entity(entity: Entity, format: str, *, streamed: bool = False) -> None:
    if format == "name":
        typer.echo(terminal.NAME_PREFIX + entity.name)
    else:
        terminal.document(_object(entity), format, streamed=streamed)


def print_records(entity: Entity, format: str) -> None:
    terminal.document(pruned(entity.status.get("signals", [])), format)


def describe(entity: Entity) -> None:
    status, condition = pruned(entity.status), entity.condition
    reason = f" ({terminal.line(status['reason'])})" if "reason" in status else ""
    waiting = not (entity.ready and entity.observed)
    now, upcoming = status.get("revision"), status.get("updateRevision")
    facts = {
        "Name": entity.name,
        "Namespace": entity.namespace,
        "URL": entity.url,
        "Profile": entity.profile,
        "Age": terminal.age(entity.created_at),
        "State": entity.state,
        "Ready": "no" if waiting else "yes",
        condition.type if condition and not entity.ready else "Awaiting": waiting
        and entity.awaiting,
        "Note": not waiting and condition and condition.message,
        "Paused by": _listed(status.get("pausedBy")),
        "Memory": status.get("memoryLost") and "lost, because the frozen agent has exited",
        "Deadline": status.get("deadline"),
        "Pod": status.get("podName"),
        "Revision": now and (now if upcoming in (now, None) else f"{now}, next {upcoming}"),
        "Active runs": str(status.get("activeRuns", "")),
        **usage.facts(entity.usage),
        "Last exit": _exit(status.get("lastExit")),
        "Forced stop": (stop := status.get("forcedStop"))
        and f"{stop['cause']} at {stop['time']}: the agent did not exit in time and was killed",
    }
    for title, value in facts.items():
        if value:
            text = (
                terminal.painted(entity.state) + reason
                if title == "State"
                else terminal.line(value)
            )
            typer.echo(f"{title + ':':<14}{text}")
    for warning in entity.warnings:
        typer.echo(f"{'Warning:':<14}{terminal.line(f'{warning.reason}: {warning.message}')}")
    if entity.signals or entity.requests:
        typer.echo("Signals:")
        print_signals(entity, RECENT_SIGNALS, indent="  ")


def print_signals(entity: Entity, last: int = 0, indent: str = "") -> bool:
    """Those that the operator has not seen yet come last. False if there is none at all."""
    rows: list[Sequence[object]] = [
        (
            *(each.sequence, terminal.age(each.received_at), each.signal, each.outcome),
            each.detail,
            " -> ".join(dict.fromkeys((each.previous_state, each.new_state))),
            *(each.sender, each.id, each.reason),
        )
        for each in entity.signals[-last:]
    ]
    rows += [
        (None, None, each.get("signal"), "Sent", None, None, *map(each.get, _REQUEST_FIELDS))
        for each in pruned(entity.requests)
        if entity.record(each.get("id")) is None
    ]
    if rows:
        titles = ("#", "AGE", "SIGNAL", "OUTCOME", "DETAIL", "STATE", "SENDER", "ID", "REASON")
        terminal.Table(*titles, indent=indent).print(rows)
    return bool(rows)


def _cells(entity: Entity) -> dict[str, Any]:
    status, condition = pruned(entity.status), entity.condition
    return {
        "NAMESPACE": entity.namespace,
        "NAME": entity.name,
        "PROFILE": entity.profile,
        "STATE": entity.state,
        "READY": "yes" if entity.ready else "no",
        "STATUS": (None if entity.ready else condition.reason) if condition else "AwaitingOperator",
        "RUNS": status.get("activeRuns"),
        "AGE": terminal.age(entity.created_at),
        "URL": entity.url,
        "REASON": status.get("reason"),
        "REVISION": status.get("revision"),
        "MESSAGE": condition and condition.message,
    }


def _object(entity: Entity) -> dict[str, Any]:
    metadata = {k: v for k, v in entity.raw["metadata"].items() if k != "managedFields"}
    return dict(pruned(entity.raw | {"metadata": metadata}))


def _listed(value: object) -> object:
    return ", ".join(map(str, value)) if isinstance(value, list) else value


def _exit(last: object) -> object:
    if not isinstance(last, dict):
        return last
    parts = (
        f"code {last.get('code')}",
        last.get("reason"),
        "forced" if last.get("forced") else None,
        last.get("finishedAt"),
        f"result {json.dumps(last['result'], ensure_ascii=False)}" if "result" in last else None,
    )
    return _listed(list(filter(None, parts)))
