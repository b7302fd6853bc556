"""The CustomResourceDefinitions: schema, printer columns and what the API server refuses.

Root rules run on every write, status included, so the hot ones look ids up in a map: comparing
the lists pair by pair made a write to a full list four times slower.
"""

from agentsig import api
from agentsig.api.base import Model
from agentsig.api.entity import AgentEntity
from agentsig.api.profile import AgentProfile
from agentsig.api.schema import Schema, at, structural
from agentsig.api.usage_limits import COST_RULE
from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import SIGNALS, Action
from agentsig.names import DNS_LABEL

_RULES = "x-kubernetes-validations"
_KILLS = [str(signal) for signal, traits in SIGNALS.items() if traits.action is Action.KILL]


def _rule(rule: str, message: str, **more: str) -> Schema:
    return {"rule": " ".join(rule.split()), "message": message, **more}


_NAME_RULE = _rule(
    f"self.metadata.name.matches('{DNS_LABEL}') && size(self.metadata.name) <= 63",
    "the name must be a DNS label: at most 63 lower-case letters, digits and hyphens",
)

_SIGNAL_LIST_RULES = [
    *(
        _rule(
            f"""oldSelf.status.?state.orValue('') != '{state}' || self.spec.signals.all(s,
            oldSelf.spec.signals.exists(o, o.id == s.id) ||
            oldSelf.status.signals.exists(r, r.id == s.id))""",
            f"INVALID_SIGNAL: Cannot signal a {state.lower()} entity",
            fieldPath=".spec.signals",
        )
        for state in ("Stopped", "Killed")
    ),
    _rule(
        """[self.spec.signals.transformMapEntry(i, s, {s.id: true})].all(kept,
        oldSelf.spec.signals.all(o, o.id in kept ||
        oldSelf.status.signals.exists(r, r.id == o.id && r.outcome != 'Pending')))""",
        "a signal cannot be removed before it has a final outcome; append to the list instead "
        "of replacing it, or try again once status.signals shows the outcome",
        fieldPath=".spec.signals",
    ),
    _rule(
        """[oldSelf.status.signals.transformMapEntry(i, r, {r.id: r.signal})].all(seen,
        self.spec.signals.all(s, !(s.id in seen) || seen[s.id] == s.signal))""",
        "this id was already used for another signal; choose a new id",
        fieldPath=".spec.signals",
    ),
]

_KILL_RESERVE_RULE = _rule(
    f"size(self) < {limits.SPEC_SIGNALS} || self.exists(s, s.signal in {_KILLS})",
    f"{limits.SPEC_SIGNALS - 1} signals are listed and the last place is kept for a kill; wait "
    "for the operator to settle them, or remove handled ones from the manifest",
)

_SAME_BUT_FOR_PAYLOAD = " && ".join(
    f"(has(self.{name}) ? has(oldSelf.{name}) && self.{name} == oldSelf.{name} "
    f": !has(oldSelf.{name}))"
    for name in ("signal", "reason", "sender", "run")
)

# CEL cannot name a field that has no type, so the payload is compared as part of the whole.
_UNCHANGED_RULE = _rule(
    f"self == oldSelf || (self.?payloadDropped.orValue(false) && {_SAME_BUT_FOR_PAYLOAD})",
    "a signal cannot be edited once sent; send another with a new id",
)


_ONE_REPLICA_RULE = _rule(
    "self == 1",
    "an entity is one agent and cannot be scaled; pause it to remove its pod, or create more "
    "entities",
)

# A PodDisruptionBudget with `maxUnavailable` or a percentage adds up the replicas of its pods'
# owners, and allows no eviction if one has none. The path in status is required, and never read.
_SCALE = {"specReplicasPath": ".spec.replicas", "statusReplicasPath": ".status.replicas"}


def _column(name: str, path: str, kind: str = "string", priority: int = 0) -> Schema:
    return {"name": name, "type": kind, "jsonPath": path, "priority": priority}


_ENTITY_COLUMNS = [
    _column("State", ".status.state"),
    _column("Ready", '.status.conditions[?(@.type=="Ready")].status'),
    _column("Status", '.status.conditions[?(@.type=="Ready")].reason'),
    _column("Runs", ".status.activeRuns", "integer"),
    _column("Age", ".metadata.creationTimestamp", "date"),
    _column("Profile", ".spec.profile", priority=1),
    _column("Reason", ".status.reason", priority=1),
    _column("Revision", ".status.revision", priority=1),
    _column("Message", '.status.conditions[?(@.type=="Ready")].message', priority=1),
]


_PROFILE_COLUMNS = [
    _column("Entities", ".status.entities", "integer"),
    _column("Outdated", ".status.outdated", "integer"),
    *(
        column
        for column in _ENTITY_COLUMNS
        if column["name"] in ("Ready", "Status", "Age", "Message")
    ),
]

_TEMPLATE_OR_PROFILE_RULE = _rule(
    "has(self.template) || has(self.profile)", "set spec.template or spec.profile"
)

_MAX_UNAVAILABLE_RULE = _rule(
    "type(self) == int ? self >= 1 : self.matches('^(100|[1-9][0-9]?)%$')",
    "give a number from 1 up, or a percentage such as 25%",
)

_COST_RULE = _rule(
    COST_RULE,
    'give an amount above 0, in quotes and with no currency, such as "2.50": at most 12 digits '
    f"before the point and {limits.COST_PLACES} after it",
)


def entity_crd() -> Schema:
    schema = _schema(
        AgentEntity,
        {
            "spec": {_RULES: [_TEMPLATE_OR_PROFILE_RULE]},
            "spec.replicas": {"default": 1, _RULES: [_ONE_REPLICA_RULE]},
            "spec.signals": _keyed("id") | {"default": [], _RULES: [_KILL_RESERVE_RULE]},
            "spec.signals[]": {_RULES: [_UNCHANGED_RULE]},
            "status.serial": {"default": 0},
            "status.signals": {"default": []},
        },
    )
    schema[_RULES] += _SIGNAL_LIST_RULES
    names = {
        "kind": api.ENTITY_KIND,
        "plural": api.ENTITIES,
        "shortNames": ["agent", "agents", "ae"],
    }
    selectable = [".spec.profile", ".status.state", ".status.podName"]
    return _definition(names, schema, _ENTITY_COLUMNS, selectable, scale=_SCALE)


def profile_crd() -> Schema:
    schema = _schema(
        AgentProfile, {"spec.rollout.maxUnavailable": {_RULES: [_MAX_UNAVAILABLE_RULE]}}
    )
    names = {"kind": api.PROFILE_KIND, "plural": api.PROFILES, "shortNames": ["aprofile"]}
    return _definition(names, schema, _PROFILE_COLUMNS, [])


def _schema(model: type[Model], additions: dict[str, Schema]) -> Schema:
    schema: Schema = structural(model) | {"required": ["spec"], _RULES: [_NAME_RULE]}
    schema["properties"]["metadata"] = {"type": "object"}
    shared: dict[str, Schema] = {
        "spec.runLimits.cost": {_RULES: [_COST_RULE]},
        "spec.budget.cost": {_RULES: [_COST_RULE]},
        "status": {"default": {}},
        "status.conditions": _keyed("type"),
        "status.observedGeneration": {"default": -1},  # so that a new object never looks settled
    }
    for path, addition in (shared | additions).items():
        at(schema, path).update(addition)
    return schema


def _keyed(key: str) -> Schema:
    return {"x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": [key]}


def _definition(
    names: Schema,
    schema: Schema,
    columns: list[Schema],
    selectable: list[str],
    **subresources: Schema,
) -> Schema:
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{names['plural']}.{api.GROUP}"},
        "spec": {
            "group": api.GROUP,
            "scope": "Namespaced",
            "names": {**names, "singular": names["kind"].lower(), "categories": ["agentsig"]},
            "versions": [
                {
                    "name": api.VERSION,
                    "served": True,
                    "storage": True,
                    "subresources": {"status": {}, **subresources},
                    "additionalPrinterColumns": columns,
                    "selectableFields": [{"jsonPath": path} for path in selectable],
                    "schema": {"openAPIV3Schema": schema},
                }
            ],
        },
    }
