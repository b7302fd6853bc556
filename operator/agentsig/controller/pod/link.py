"""The operator's end of the link to one pod's relay. docs/link.md is the protocol.

Sending never waits, and each order and delivery goes once per connection, so a reconciler can
repeat its effects freely. Whatever arrives is untrusted, and is bounded in size and rate.
"""

import asyncio
import hmac
import logging
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, TypeVar

from nacl.signing import SigningKey
from websockets.asyncio.client import ClientConnection, connect
from websockets.asyncio.server import broadcast
from websockets.exceptions import WebSocketException

from agentsig.controller import clock
from agentsig.controller.pod.view import Endpoint
from agentsig.lifecycle.effects import SendDelivery, SendLimits, SendOrder
from agentsig.lifecycle.snapshot import Answer, RelayReport, Request
from agentsig.lifecycle.status import LIMITS, Outcome
from agentsig.lifecycle.usage import Reading
from agentsig.link import contract, messages, proofs
from agentsig.link.codec import MalformedError, members
from agentsig.rates import TokenBucket

log = logging.getLogger(__name__)
T = TypeVar("T")

_HANDSHAKE_SECONDS = 5
_FIRST_BACKOFF_SECONDS = 0.02
_MAX_BACKOFF_SECONDS = 2
_RELAY_OUTCOMES = {None, *Outcome} - {Outcome.APPLIED, Outcome.REJECTED}


class RelayLink:
    """Owns the connection to one relay, and reconnects until it is closed.

    Both ends prove who they are before anything else is sent or believed.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        key: SigningKey | None,
        answers: dict[str, Answer],
        changed: Callable[[], None],
        log_fields: Mapping[str, str],
    ) -> None:
        """With no `key` it never connects. The relay's answers are added to `answers`."""
        self.endpoint = endpoint
        self.relay: RelayReport | None = None  # its newest report; None while the link is down
        self.result: Any = None  # the partial result of the agent that last exited
        self.forced = False  # the pod's last agent was killed for not stopping in time
        self._forced_earlier = False  # a relay goes on saying so of an agent that was restarted
        self.readings: tuple[Reading, ...] = ()  # of usage, in its newest report
        self.spent = False  # as the last report said, even if the link is down by now
        self.nats_key: str | None = None
        self.nats_tls_options = False
        self.nats_refusal: str | None = None
        self.connection = object()  # replaced at each connection, to tell them apart
        self.down_since: datetime | None = clock.now()
        self.has_answered = False
        self._key, self._answers = key, answers
        self._changed, self._log_fields = changed, log_fields
        self._socket: ClientConnection | None = None
        self._order: SendOrder | None = None
        self._limits: tuple[object, SendLimits] | None = None  # with the connection that has them
        self._sent: set[str] = set()
        self._unanswered: set[str] = set()
        self._all_answered = asyncio.Event()
        self._bucket = TokenBucket(per_second=10, burst=200)
        self.key_lost = key is None
        self.answered_at = 0.0
        self._task = asyncio.create_task(self._stay_connected())

    def close(self) -> None:
        self._task.cancel()

    def carry_out(self, effect: SendDelivery | SendOrder | SendLimits) -> None:
        match effect:
            case SendDelivery():
                self.send_delivery(effect)
            case SendOrder():
                self.send_order(effect)
            case SendLimits():
                self.send_limits(effect)

    def send_order(self, effect: SendOrder) -> None:
        if effect == self._order:
            return
        self._order, order, disconnected = effect, effect.order, effect.max_disconnected
        left = order.deadline - clock.now() if order.deadline else None
        self.send(
            messages.Order(
                number=order.number,
                goal=order.goal,
                signal=order.signal,
                seconds=None if left is None else left.total_seconds(),
                pod_deleted=effect.pod_deleted,
                deletion_grace=effect.deletion_grace,
                evicted=effect.evicted,
                max_disconnected=disconnected.total_seconds() if disconnected else None,
            )
        )

    def end_grace_period(self) -> None:
        """For a deleted pod whose object is gone, so that its successor may start at any moment.

        After a forced delete, kubelet goes on waiting for the grace period that it was first given.
        """
        if self._order and self._order.pod_deleted:
            self.send_order(replace(self._order, deletion_grace=0))

    def send_limits(self, effect: SendLimits) -> None:
        if self._limits != (self.connection, effect):
            self._limits = self.connection, effect
            self.send(messages.Limits(**members(effect)))

    def send_delivery(self, effect: SendDelivery) -> None:
        record = effect.record
        if record.id in self._sent:
            return
        self._sent.add(record.id)
        self._unanswered.add(record.id)
        self._all_answered.clear()
        self.send(
            messages.Delivery(
                id=record.id,
                sequence=record.sequence,
                signal=record.signal,
                action=effect.action,
                timestamp=record.received_at.isoformat(),
                age=(clock.now() - record.received_at).total_seconds(),
                sender=record.sender,
                reason=record.reason,
                run=effect.run,
                payload=effect.payload,
            )
        )

    async def wait_for_answers(self, seconds: float) -> None:
        """Give the relay a moment to answer the deliveries that were just sent."""
        if self._unanswered:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._all_answered.wait()
            self._unanswered.clear()

    def status_stored(self, in_flight: Set[str], recorded: Set[str]) -> None:
        """Forget deliveries that are not `in_flight`. Acknowledge `recorded` raised signals."""
        self._sent &= in_flight
        raised = [r.id for r in self.relay.raised if r.id in recorded] if self.relay else []
        if raised:
            self.send(messages.Recorded(tuple(id.rpartition("/")[2] for id in raised)))

    def send(self, message: object) -> None:
        if self._socket:  # a relay that does not read fails its next ping, which bounds the buffer
            broadcast([self._socket], messages.TO_RELAY.encode(message))

    async def _stay_connected(self) -> None:
        backoff, last_error = _FIRST_BACKOFF_SECONDS, ""
        while self._key:
            try:
                await self._run_connection(self._key)
            except (OSError, WebSocketException, MalformedError) as error:
                # A refused connection is how every relay's start and end look from here.
                level = logging.DEBUG if isinstance(error, ConnectionError) else logging.INFO
                if last_error != (last_error := f"{type(error).__name__}: {error}"):
                    log.log(
                        level,
                        "The link to the relay is down: %s",
                        last_error,
                        extra=self._log_fields,
                    )
            if self.relay:
                backoff, self.down_since = _FIRST_BACKOFF_SECONDS, clock.now()
                self.relay = None
                self._changed()
            self._socket = self.nats_key = None
            await asyncio.sleep(backoff)
            backoff = min(backoff * 1.5, _MAX_BACKOFF_SECONDS)

    async def _run_connection(self, key: SigningKey) -> None:
        address = self.endpoint.address
        host = f"[{address}]" if ":" in address else address
        async with _ConnectWithoutRedirects(
            f"ws://{host}:{contract.PORT}{contract.LINK_PATH}",
            proxy=None,
            compression=None,
            max_size=messages.FRAME_BYTES,
            open_timeout=_HANDSHAKE_SECONDS,
            close_timeout=1,
            ping_interval=5,
            ping_timeout=5,
        ) as socket:
            async with asyncio.timeout(_HANDSHAKE_SECONDS):
                await self._authenticate(socket, key)
            # The relay may have restarted, so everything is sent once more.
            self._socket, self._order, self._sent = socket, None, set()
            self.connection = object()
            async for frame in socket:
                expected = self._receive(messages.TO_OPERATOR.decode(frame))
                self._changed()
                if not expected and (delay := self._bucket.delay()):
                    await asyncio.sleep(delay)

    async def _authenticate(self, socket: ClientConnection, key: SigningKey) -> None:
        uid, ours = self.endpoint.pod_uid, proofs.challenge()
        theirs = await _expect(socket, messages.Challenge)
        signature = key.sign(proofs.operator_claim(theirs.challenge, uid)).signature.hex()
        proof = messages.OperatorProof(messages.VERSION, signature, ours)
        await socket.send(messages.TO_RELAY.encode(proof))
        answer = await _expect(socket, messages.RelayProof)
        expected = proofs.relay_proof(ours, uid, self.endpoint.token)
        if not hmac.compare_digest(answer.proof, expected):
            raise MalformedError("the server at this address is not the pod's relay")

    def _receive(self, message: object) -> bool:
        """Take in one message, and say whether it is the first answer to something we sent."""
        match message:
            case messages.Report():
                self.relay = self._read_report(message)
                self.result, self.down_since, self.has_answered = message.result, None, True
                self.spent = message.spent
                self._note_forced(message)
                self.readings = tuple(filter(None, (message.inherited_usage, message.usage)))
                self.nats_key = self.nats_key or message.nats_key  # a relay gets one JWT a link
                self.nats_tls_options = message.nats_tls_options
                self.nats_refusal = message.nats_refusal
            case messages.Answer() if message.id in self._sent:
                known = self._answers.get(message.id)
                settled = known is not None and known.outcome is not Outcome.PENDING
                if message.outcome in _RELAY_OUTCOMES and not settled:
                    self._answers[message.id] = Answer(message.outcome, message.detail)
                    self.answered_at = clock.monotonic()
                self._unanswered.discard(message.id)
                if not self._unanswered:
                    self._all_answered.set()
                return known is None and message.id in self._answers
        return False

    def _note_forced(self, report: messages.Report) -> None:
        if report.forced and (report.spent or (report.leaving and report.cannot_signal)):
            self.forced = not self._forced_earlier
        elif report.forced and report.agent_up and not report.leaving:
            self._forced_earlier = True

    def _read_report(self, report: messages.Report) -> RelayReport:
        prefix = f"agent/{self.endpoint.pod_uid[:8]}/"
        return RelayReport(
            order=report.order,
            agent_up=report.agent_up,
            runs=None if report.runs is None else max(0, report.runs),
            has_run=bool(report.runs or (self.relay and self.relay.has_run)),
            long_run=report.long_run,
            frozen=report.frozen,
            leaving=report.leaving,
            spent=report.spent,
            forced=report.forced,
            cannot_signal=report.cannot_signal,
            listens=report.listens,
            idle=report.idle,
            fencing=report.fencing,
            nats_unreachable=report.nats_unreachable,
            backing_off=report.backing_off,
            raised=tuple(
                Request(
                    id=prefix + raised.id,
                    signal=raised.signal,
                    sender="agent",
                    reason=raised.reason,
                    payload=raised.payload,
                )
                for raised in report.raised
            )
            + tuple(map(_read_enforced, report.enforced)),
            usage=report.usage,
            usage_refusal=report.usage_refusal,
            unreported=report.unreported,
        )


class _ConnectWithoutRedirects(connect):
    """Never follows a redirect: a pod must not be able to point the operator elsewhere."""

    def process_redirect(self, exc: Exception) -> Exception:
        return exc


def _read_enforced(enforced: messages.Enforced) -> Request:
    final = enforced.outcome in _RELAY_OUTCOMES and enforced.outcome is not Outcome.PENDING
    return Request(
        id=f"{LIMITS}/{enforced.id}",
        signal=enforced.signal,
        sender=LIMITS,
        reason=enforced.reason,
        outcome=enforced.outcome if final else None,
        detail=enforced.detail,
    )


async def _expect(socket: ClientConnection, kind: type[T]) -> T:
    message = messages.TO_OPERATOR.decode(await socket.recv())
    if not isinstance(message, kind):
        raise MalformedError(f"expected {kind.__name__}")
    return message
