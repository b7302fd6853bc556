"""The tables and the diagram in docs/ that are drawn from the code."""

from collections.abc import Iterable, Iterator, Sequence

from agentsig.api import crd
from agentsig.api.schema import Schema, at
from agentsig.lifecycle.signals import SIGNALS, Action
from agentsig.lifecycle.states import AUTOMATIC_TRANSITIONS, FINISHED, TRANSITIONS, State
from agentsig.relay.adapters.posix.adapter import real_signal

_FIELDS_HEAD = ("Field", "Type", "Meaning")
_ACTS_AFTER_THE_RUN = {
    Action.RELOAD: "SIGTERM, then a new pod",
    Action.TERMINATE: "SIGTERM",
    Action.PAUSE: "SIGTERM, or SIGSTOP under `Freeze`",
}
_POSIX = _ACTS_AFTER_THE_RUN | {
    Action.KILL: "SIGKILL",
    Action.RESUME: "a new pod, or SIGCONT under `Freeze`",
}
_IN_PLACE = {
    Action.INTERRUPT: "abort the run",
    Action.RELOAD: "replace the pod",
    Action.DELIVER: "call the handler",
}


def sections() -> dict[str, dict[str, str]]:
    entity, profile = (
        definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
        for definition in (crd.entity_crd(), crd.profile_crd())
    )
    return {
        "docs/signals.md": {"signals": _signals(), "states": _states(), "diagram": _diagram()},
        "docs/fields.md": {
            "spec": _fields(at(entity, "spec")),
            "status": _fields(at(entity, "status")),
            "profile-spec": _profile_spec(at(profile, "spec"), at(entity, "spec")),
            "profile-status": _profile_status(at(profile, "status")),
        },
    }


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def _signals() -> str:
    rows = []
    for signal, traits in SIGNALS.items():
        real = real_signal(signal, traits.action)
        rows.append(
            [
                signal,
                traits.meaning,
                traits.action,
                "after the run" if traits.action in _ACTS_AFTER_THE_RUN else "now",
                "yes" if traits.maskable else "no",
                "yes" if traits.handler else "no",
                real.name if real else _POSIX[traits.action],
            ]
        )
    head = ["Signal", "Meaning", "Action", "Timing", "Maskable", "Handler", "Sent to a POSIX agent"]
    return table(head, rows)


def _states() -> str:
    def cell(state: State, action: Action) -> str:
        if state in FINISHED:
            return "rejected"
        target = TRANSITIONS[state].get(action)
        return _IN_PLACE[action] if target is state else target or "·"

    rows = ([state, *(cell(state, action) for action in Action)] for state in State)
    return table(["State", *Action], rows)


def _diagram() -> str:
    edges = [f"[*] --> {State.SPAWNING}"]
    edges += [f"{start} --> {end}: {cause}" for start, end, cause in AUTOMATIC_TRANSITIONS]
    edges += [
        f"{state} --> {target}: {action}"
        for state, row in TRANSITIONS.items()
        for action, target in row.items()
        if target is not state
    ]
    return "```mermaid\nstateDiagram-v2\n" + "".join(f"  {edge}\n" for edge in edges) + "```"


def _fields(schema: Schema) -> str:
    return table(_FIELDS_HEAD, _field_rows(schema, ""))


def _profile_spec(profile: Schema, entity: Schema) -> str:
    """Only what differs from an entity's spec."""
    ours, theirs = profile["properties"], entity["properties"]
    *most, last = (f"`{name}`" for name in theirs if name not in ours)
    own = {"properties": {name: field for name, field in ours.items() if name not in theirs}}
    lead = f"Its spec has every field of an entity's except {', '.join(most)} and {last}, plus:"
    return f"{lead}\n\n{_fields(own)}"


def _profile_status(status: Schema) -> str:
    """Without the fields of a condition, which the entity's status shows."""
    rows = (row for row in _field_rows(status, "") if not row[0].startswith("`conditions[]"))
    return table(_FIELDS_HEAD, rows)


def _field_rows(schema: Schema, prefix: str) -> Iterator[list[str]]:
    for name, field in schema.get("properties", {}).items():
        if field["description"].startswith("Internal"):
            continue
        required = ", required" if name in schema.get("required", ()) else ""
        yield [f"`{prefix}{name}`", _type(field) + required, field["description"]]
        yield from _field_rows(field, f"{prefix}{name}.")
        yield from _field_rows(field.get("items", {}), f"{prefix}{name}[].")


def _type(field: Schema) -> str:
    if "enum" in field:
        return "a signal" if field["enum"] == list(SIGNALS) else " \\| ".join(field["enum"])
    if field.get("x-kubernetes-int-or-string"):
        return "integer or string"
    if "maximum" in field:
        return f"{field['minimum']} to {field['maximum']}"
    if most := field.get("maxLength") or field.get("maxItems"):
        return f"{field['type']} of up to {most}"
    return str(field.get("format") or field.get("type", "any JSON"))
