"""One entity under test, used as a careful sender would: every call is retried under its id."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agentsig.streams import inbox
from agentsig.streams.layout import Address
from hack.chaos.diary import Diary
from hack.chaos.evidence import Evidence, Json, Program, Sent
from hack.chaos.retry import PATIENCE_SECONDS, retry, retry_write
from hack.testbed.entity import Entity, template
from hack.testbed.streams import Streams
from hack.testbed.waiting import until

PROGRAM = Path(__file__).with_name("agent.py")
# It outlives an interrupt, which may reach the shell too.
_LOOP = ["sh", "-c", 'trap : INT; while true; do "$@"; done', "loop"]
_REST_SECONDS = 1.5  # time for several turns, if a paused agent were still at work
_WINDOW = 16  # signals since the oldest unsettled one, so that none leaves the ledger unseen


class Subject:
    """Owns one entity and its evidence. A wait that never ends raises TimeoutError."""

    def __init__(
        self, entity: Entity, streams: Streams, folders: Path, program: Program, **settings: Any
    ) -> None:
        self.entity, self._streams = entity, streams
        self.evidence, self.diary = Evidence(entity.name, program), Diary(folders / entity.name)
        command = ["python3", "-c", PROGRAM.read_text(), "/diary", program]
        volume = {"name": "diary", "hostPath": {"path": str(self.diary.folder)}}
        pod = template(
            _LOOP + command if program is Program.WRAPPED else command,
            {"volumes": [volume]},
            volumeMounts=[{"name": "diary", "mountPath": "/diary"}],
            env=[{"name": "POD_UID", "valueFrom": {"fieldRef": {"fieldPath": "metadata.uid"}}}],
        )
        spec = {"protocol": program.protocol, "template": pod, **settings}
        if budget := settings.get("budget"):
            self.evidence.budgets.append((time.time(), budget["tokens"]))
        retry_write(lambda: entity.create(spec), done="already exists")
        self.status: Json = {}
        uid = self._look()["metadata"]["uid"]
        self.address = Address(entity.namespace, entity.name, uid)

    def signal(self, *names: str) -> None:
        """Several go in one patch."""
        signals = self.evidence.signals
        self.wait(lambda: all(s.settled_at for s in signals[:-_WINDOW]), "room", first=False)
        batch, at = {f"s{n}": name for n, name in enumerate(names, len(signals))}, time.time()
        entries = ({"id": id, "signal": name} for id, name in batch.items())
        patch = [{"op": "add", "path": "/spec/signals/-", "value": entry} for entry in entries]
        retry_write(lambda: self.entity.patch(*patch), done="Duplicate value")
        signals += [Sent(id, name, at, time.time()) for id, name in batch.items()]
        self._look()

    def hold(self, paused: bool) -> None:
        retry(lambda: self.entity.change(paused=paused))

    def raise_budget(self, by: int) -> None:
        budgets = self.evidence.budgets
        budgets.append((time.time(), tokens := budgets[-1][1] + by))
        retry(lambda: self.entity.change(budget={"tokens": tokens}))
        self._look()

    @property
    def budget_spent(self) -> bool:
        """The newest budget, and not one that has been raised since."""
        usage = self.status.get("usage", {})
        return bool(usage.get("spent")) and usage["budgetTokens"] == self.evidence.budgets[-1][1]

    def post(self, seconds: float) -> None:
        id, at = f"m{len(self.evidence.messages)}", time.time()
        text = f"{id} {seconds}"
        self._streams.call(lambda client: inbox.send(client, self.address, id, text=text))
        self.evidence.messages.append(Sent(id, None, at, time.time()))

    def rest(self) -> None:
        """Pause it until that is Ready, leave it so for a while, and resume it."""
        self._await_start()
        self.signal("SIGSTOP")
        self.wait(lambda: self.ready("Paused"), "the pause")
        began = time.time()
        if self.evidence.program.protocol != "POSIX":
            self.post(0)  # which must wait
        time.sleep(_REST_SECONDS)
        self.evidence.pauses.append((began, time.time()))
        self.signal("SIGCONT")

    def settle(self) -> None:
        """Lift every hold, and wait until nothing is left that its end could be blamed for."""
        seen = self.evidence
        if seen.budgets:
            self.raise_budget(10**9)
        self.hold(False)
        self.signal("SIGCONT")
        self.wait(lambda: all(sent.settled_at for sent in seen.signals), "every outcome")
        self.wait(
            lambda: not self._streams.call(lambda c: inbox.depth(c, self.address)), "the inbox"
        )
        seen.drained = len(seen.messages)
        self.wait(lambda: self.ready("Running", "Idle"), "it to be Ready")
        if seen.program.protocol == "POSIX":  # which is never between turns
            known = len(self.diary.notes())
            self.wait(
                lambda: any(n["what"] == "finished" for n in self.diary.notes()[known:]), "a turn"
            )

    def end(self, signal: str) -> None:
        if signal != "SIGKILL":
            self._await_start()
        self.signal(signal)
        self.wait(lambda: self.ready("Killed", "Stopped"), "the end")

    def ready(self, *states: str) -> bool:
        true = [c for c in self.status.get("conditions", ()) if c["status"] == "True"]
        return any(c["type"] == "Ready" and c["reason"] in states for c in true)

    def wait(self, condition: Callable[[], bool], what: str, *, first: bool = True) -> None:
        def check() -> bool:
            body = self._look()
            current = body["status"]["observedGeneration"] == body["metadata"]["generation"]
            return current and condition()

        if first or not condition():
            until(check, lambda: f"{what}; it has {self._summary()}", PATIENCE_SECONDS, 0.25)

    def gather(self) -> Evidence:
        """Call it once the entity has ended, or is stuck."""
        seen = self.evidence
        self.diary.close(seen)

        def ended() -> bool:
            seen.history = self._streams.events(self.address)
            return bool(seen.stuck or seen.events("end"))

        try:
            until(ended, "the end of the history", PATIENCE_SECONDS, 0.5)
        except TimeoutError as error:
            seen.stuck = str(error)
        seen.tokens = self._look()["status"].get("usage", {}).get("totalTokens", 0)
        return seen

    def _await_start(self) -> None:
        self.wait(lambda: self.status.get("state") not in (None, "Spawning"), "a start")

    def _summary(self) -> Json:
        return {key: value for key, value in self.status.items() if key != "signals"}

    def _look(self) -> Json:
        body = retry(self.entity.get)
        self.status = body["status"]
        for record in self.status.get("signals", ()):
            if record not in (versions := self.evidence.records.setdefault(record["id"], [])):
                versions.append(record)
        for sent in self.evidence.signals[-2 * _WINDOW :]:
            if not sent.settled_at and self.evidence.final(sent.id):
                sent.settled_at = time.time()
        return body
