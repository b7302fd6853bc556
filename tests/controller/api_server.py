"""An API server in memory, behind the real `Kube`, with faults that a test can order.

It has what the operator relies on: resource versions, generations, the status subresource, JSON
patch tests, preconditions, dry runs, paged lists, graceful deletion and the CRDs' defaults. It
validates nothing and has no admission, so use `refuse` for those, and the cluster for their words.
"""

import asyncio
import copy
import json
import math
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import count
from urllib.parse import parse_qsl, urlsplit

import jsonpatch
import jsonpointer

from agentsig import api
from agentsig.api import crd
from agentsig.controller import clock
from agentsig.kube import ApiError, Kube

NAMESPACE = "team"
LATENCY_SECONDS = 0.001
_SCHEMAS = {
    each["spec"]["names"]["plural"]: each["spec"]["versions"][0]["schema"]["openAPIV3Schema"]
    for each in (crd.entity_crd(), crd.profile_crd())
}


@dataclass
class Request:
    client: str
    method: str  # as in HTTP, or LIST
    resource: str  # such as `pods` or `agententities/status`
    namespace: str
    name: str
    query: dict
    body: object
    time: float
    succeeded: bool = False

    @property
    def dry_run(self):
        return "dryRun" in self.query

    def matches(self, method=None, resource=None, **fields):
        wanted = {"method": method, "resource": resource, **fields}
        return all(value is None or getattr(self, key) == value for key, value in wanted.items())


@dataclass
class Fault:
    """Applies to matching requests, `times` times or until it is lifted."""

    match: dict
    error: ApiError | None = None  # None: the request waits
    after_storing: bool = False
    times: float = math.inf
    hits: int = 0
    lifted: asyncio.Event = field(default_factory=asyncio.Event)

    def lift(self):
        self.lifted.set()

    def takes(self, request):
        taken = self.hits < self.times and not self.lifted.is_set()
        taken = taken and request.matches(**self.match)
        self.hits += taken
        return taken


class Watch:
    """Calls `handlers[plural](body, deleted=...)`, but drops the events of plurals in `missing`."""

    def __init__(self, handlers):
        self.handlers, self.missing, self.delay = handlers, set(), LATENCY_SECONDS
        self._events = asyncio.Queue()

    def notify(self, plural, body, deleted):
        if plural in self.handlers and plural not in self.missing:
            self._events.put_nowait((clock.monotonic() + self.delay, plural, _copy(body), deleted))

    async def run(self):
        while True:
            due, plural, body, deleted = await self._events.get()
            await asyncio.sleep(due - clock.monotonic())
            self.handlers[plural](body, deleted=deleted)


class ApiServer:
    """A test reads and writes objects directly. Only the calls of a `client` meet faults."""

    def __init__(self):
        self.requests, self.faults, self._watches = [], [], []
        self._objects, self._versions = {}, count(1)

    def client(self, name="operator"):
        return _Client(self, name)

    def watch(self, handlers, missing=()):
        """It starts with the objects that exist, and delivers while its `run` goes on."""
        watch = Watch(handlers)
        watch.missing.update(missing)
        self._watches.append(watch)
        for (plural, _, _), body in self._objects.items():
            watch.notify(plural, body, deleted=False)
        return watch

    def seen(self, method=None, resource=None, **fields):
        return [each for each in self.requests if each.matches(method, resource, **fields)]

    # Faults. `match` is as for `seen`.

    def refuse(self, code, message="refused", *, times=math.inf, **match):
        return self._add(Fault(match, ApiError(code, message), times=times))

    def lose_answer(self, **match):
        """The next such request takes effect, but its caller gets no answer."""
        return self._add(Fault(match, ApiError(0, "timed out"), after_storing=True, times=1))

    def hold(self, *, times=math.inf, **match):
        """Such requests wait until the fault is lifted, and then go on."""
        return self._add(Fault(match, times=times))

    # Objects.

    def get(self, plural, name, namespace=NAMESPACE):
        return _copy(self._objects.get((plural, namespace, name)))

    def list(self, plural, namespace=""):
        found = sorted(k for k in self._objects if k[0] == plural and namespace in ("", k[1]))
        return [_copy(self._objects[key]) for key in found]

    def create(self, plural, body, namespace=NAMESPACE, *, dry_run=False):
        body, number = _copy(body), next(self._versions)
        metadata = body["metadata"]
        name = metadata.get("name") or f"{metadata['generateName']}{number}"
        if (plural, namespace, name) in self._objects:
            raise ApiError(409, f'{plural} "{name}" already exists')
        metadata |= {"name": name, "namespace": namespace, "uid": f"uid-{number}", "generation": 1}
        metadata["creationTimestamp"] = _timestamp()
        return body if dry_run else self._store(plural, body)

    def edit(self, plural, name, change, namespace=NAMESPACE):
        """Store the object as `change(body)` leaves it."""
        before = self._existing(plural, namespace, name)
        change(body := _copy(before))
        body["metadata"]["generation"] += body.get("spec") != before.get("spec")
        return self._store(plural, body)

    def delete(self, plural, name, namespace=NAMESPACE, *, grace_seconds=None):
        """A pod stays until it is deleted with no grace. What an object owns is deleted too."""
        body = self._existing(plural, namespace, name)
        metadata = body["metadata"]
        if plural == "pods" and grace_seconds != 0:
            if "deletionTimestamp" in metadata:
                return body
            grace = grace_seconds or body["spec"].get("terminationGracePeriodSeconds", 30)
            metadata["deletionTimestamp"] = _timestamp(grace)
            metadata["deletionGracePeriodSeconds"] = grace
            return self._store(plural, body)
        self._store(plural, body, deleted=True)
        for key, other in list(self._objects.items()):
            owners = other["metadata"].get("ownerReferences", ())
            if any(owner["uid"] == metadata["uid"] for owner in owners):
                self.delete(key[0], key[2], key[1])
        return body

    def snapshot(self):
        return copy.deepcopy(self._objects), next(self._versions)

    def roll_back(self, snapshot, *, bump_revision=False):
        """As a restore of etcd does. The watches that are open never deliver again."""
        self._objects, version = copy.deepcopy(snapshot)
        self._versions = self._versions if bump_revision else count(version)
        self._watches.clear()

    async def handle(self, request):
        self.requests.append(request)
        await asyncio.sleep(LATENCY_SECONDS)
        fault = next((fault for fault in self.faults if fault.takes(request)), None)
        if fault and fault.error is None:
            await fault.lifted.wait()
        elif fault and not fault.after_storing:
            raise ApiError(fault.error.code, str(fault.error))
        answer = getattr(self, f"_on_{request.method.lower()}")(request)
        request.succeeded = True
        if fault and fault.after_storing:
            raise fault.error
        return answer

    def _on_get(self, request):
        return self._existing(request.resource, request.namespace, request.name)

    def _on_list(self, request):
        items = self.list(request.resource, request.namespace)
        if selector := request.query.get("labelSelector"):
            key, _, value = selector.partition("=")
            items = [item for item in items if key in item["metadata"].get("labels", {})]
            items = [item for item in items if value in ("", item["metadata"]["labels"][key])]
        fields = request.query.get("fieldSelector", "")
        if fields == api.HAS_POD:
            items = [item for item in items if item["status"].get("podName")]
        elif uid := fields.removeprefix("involvedObject.uid="):
            items = [item for item in items if item["involvedObject"]["uid"] == uid]
        start = int(request.query.get("continue", 0))
        end = start + int(request.query.get("limit", len(items)))
        more = {"continue": str(end), "remainingItemCount": len(items) - end}
        return {"items": items[start:end], "metadata": more if end < len(items) else {}}

    def _on_post(self, request):
        return self.create(
            request.resource, request.body, request.namespace, dry_run=request.dry_run
        )

    def _on_put(self, request):
        return self._replace(request, self._on_get(request), request.body)

    def _on_patch(self, request):
        plural = request.resource.partition("/")[0]
        before = self._existing(plural, request.namespace, request.name)
        if isinstance(request.body, dict):
            if request.body["metadata"]["uid"] != before["metadata"]["uid"]:
                raise ApiError(422, "metadata.uid: field is immutable")
            return self._replace(request, before, _merged(before, request.body))
        # Unlike this library, the API server passes a test for null where there is no field.
        operations = [
            each
            for each in request.body
            if (each["op"], each.get("value")) != ("test", None)
            or jsonpointer.resolve_pointer(before, each["path"], None) is not None
        ]
        try:
            return self._replace(request, before, jsonpatch.apply_patch(before, operations))
        except (jsonpatch.JsonPatchException, jsonpointer.JsonPointerException):
            raise ApiError(422, "the server rejected our request") from None

    def _on_delete(self, request):
        if not request.body["preconditions"].items() <= self._on_get(request)["metadata"].items():
            raise ApiError(409, "Precondition failed")
        grace = request.body.get("gracePeriodSeconds")
        return self.delete(request.resource, request.name, request.namespace, grace_seconds=grace)

    def _replace(self, request, before, after):
        plural, _, subresource = request.resource.partition("/")
        if after["metadata"]["resourceVersion"] != before["metadata"]["resourceVersion"]:
            raise ApiError(409, "the object has been modified")
        writable = {k: v for k, v in after.items() if (k == "status") == (subresource == "status")}
        return self.edit(plural, request.name, lambda b: b.update(writable), request.namespace)

    def _existing(self, plural, namespace, name):
        if (body := self.get(plural, name, namespace)) is None:
            raise ApiError(404, f'{plural} "{name}" not found')
        return body

    def _store(self, plural, body, *, deleted=False):
        metadata = body["metadata"]
        metadata["resourceVersion"] = str(next(self._versions))
        _apply_defaults(body, _SCHEMAS.get(plural, {}))
        key = plural, metadata["namespace"], metadata["name"]
        self._objects[key] = _copy(body)
        if deleted:
            del self._objects[key]
        for watch in self._watches:
            watch.notify(plural, body, deleted)
        return body

    def _add(self, fault):
        self.faults.append(fault)
        return fault


class _Client(Kube):
    def __init__(self, server, name):
        self._server, self._manager = server, name

    async def call(self, method, url, body=None, content_type=None, accept=None):
        parts = urlsplit(url)
        if parts.path == f"/apis/{api.API_VERSION}":
            return {"resources": [{"name": plural} for plural in _SCHEMAS]}
        steps = parts.path.split("/")[3 if parts.path.startswith("/api/") else 4 :]
        namespace, steps = (steps[1], steps[2:]) if steps[0] == "namespaces" else ("", steps)
        plural, name, subresource = (*steps, "", "")[:3]
        request = Request(
            client=self._manager,
            method="LIST" if method == "GET" and not name else method,
            resource=f"{plural}/{subresource}".rstrip("/"),
            namespace=namespace,
            name=name or (body or {}).get("metadata", {}).get("name", ""),
            query=dict(parse_qsl(parts.query)),
            body=_copy(body),
            time=clock.monotonic(),
        )
        return await self._server.handle(request)


def _apply_defaults(value, schema):
    for name, described in schema.get("properties", {}).items():
        if "default" in described:
            value.setdefault(name, _copy(described["default"]))
        if isinstance(value.get(name), dict):
            _apply_defaults(value[name], described)


def _merged(value, patch):
    if not isinstance(patch, dict):
        return patch
    merged = {**value, **{key: _merged(value.get(key, {}), new) for key, new in patch.items()}}
    return {key: each for key, each in merged.items() if each is not None}


def _timestamp(in_seconds=0):
    return f"{clock.now() + timedelta(seconds=in_seconds):%Y-%m-%dT%H:%M:%SZ}"


def _copy(value):
    return json.loads(json.dumps(value))
