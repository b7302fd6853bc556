"""The relay's one port: the operator's link, and kubelet's probes and preStop hook."""

import hmac
import logging
import socket
import time
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus

from nacl.exceptions import BadSignatureError
from nacl.signing import VerifyKey
from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from agentsig.link import contract, messages, proofs
from agentsig.link.codec import MalformedError
from agentsig.rates import TokenBucket
from agentsig.relay.adapters.base import Adapter, Intake
from agentsig.relay.control.delivery_dispatcher import DeliveryDispatcher
from agentsig.relay.control.supervisor import Supervisor
from agentsig.relay.server.connection import ObservedConnection
from agentsig.relay.server.preauth import PreAuthLimiter
from agentsig.relay.server.reports import Reporter
from agentsig.relay.storage.store import StateStore

log = logging.getLogger(__name__)

_START_WAIT_SECONDS = 3  # an answer that waits for the order saves kubelet a period of its probe


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """What the operator put in the pod's spec, for each side to prove itself."""

    pod_uid: str
    operator_key: VerifyKey
    relay_token: str
    pre_stop_token: str


class LinkServer:
    """Owns the port. Only an operator or a kubelet that has authenticated can change anything."""

    def __init__(
        self,
        credentials: Credentials,
        store: StateStore,
        adapter: Adapter,
        supervisor: Supervisor,
        dispatcher: DeliveryDispatcher,
        reporter: Reporter,
    ) -> None:
        self._credentials, self._store, self._adapter = credentials, store, adapter
        self._supervisor, self._dispatcher, self._reporter = supervisor, dispatcher, reporter
        self._log_limit = TokenBucket(per_second=1, burst=10)
        self._pre_auth = PreAuthLimiter()
        self._ordering: set[ServerConnection] = set()  # the links that have brought an order

    async def listen(self, listener: socket.socket) -> Server:
        return await serve(
            self._serve_link,
            sock=listener,
            create_connection=self._pre_auth.connection_class,
            process_request=self._route,
            open_timeout=None,  # the preStop request is held for the whole shutdown
            close_timeout=1,
            ping_interval=30,
            compression=None,
            max_size=messages.FRAME_BYTES,
            server_header=None,
        )

    async def _route(self, connection: ServerConnection, request: Request) -> Response | None:
        if request.path == contract.LINK_PATH:
            return None
        if request.path == contract.READY_PATH:
            if self._adapter.up and self._adapter.intake is Intake.OPEN:
                return connection.respond(HTTPStatus.OK, "ready\n")
            return connection.respond(
                HTTPStatus.SERVICE_UNAVAILABLE, "the agent is not accepting work\n"
            )
        if request.path == contract.STARTED_PATH:
            if await self._supervisor.agent_may_start(_START_WAIT_SECONDS):
                return connection.respond(HTTPStatus.OK, "the agent may start\n")
            return connection.respond(
                HTTPStatus.SERVICE_UNAVAILABLE, "the operator has not allowed the agent to start\n"
            )
        pre_stop = contract.PRE_STOP_PATH + self._credentials.pre_stop_token
        if hmac.compare_digest(request.path.encode(errors="replace"), pre_stop.encode()):
            self._pre_auth.release(connection)
            await self._supervisor.pre_stop(lambda: bool(self._ordering))
            return connection.respond(HTTPStatus.OK, "the agent has exited\n")
        return connection.respond(HTTPStatus.NOT_FOUND, "not found\n")

    async def _serve_link(self, connection: ServerConnection) -> None:
        try:
            await self._authenticate(connection)
            self._pre_auth.release(connection)
            assert isinstance(connection, ObservedConnection)
            connection.on_data = partial(self._supervisor.hear_operator, time.monotonic())
            self._reporter.subscribe(connection)
            async for frame in connection:
                self._receive(message := messages.TO_RELAY.decode(frame))
                if isinstance(message, messages.Order):
                    self._ordering.add(connection)
        except (ValueError, BadSignatureError) as error:
            if self._log_limit.allow():
                log.warning("Rejected a link: %s", error)
        except ConnectionClosed:
            pass
        finally:
            self._ordering.discard(connection)
            self._reporter.unsubscribe(connection)

    async def _authenticate(self, connection: ServerConnection) -> None:
        known, ours = self._credentials, proofs.challenge()
        await connection.send(
            messages.TO_OPERATOR.encode(messages.Challenge(messages.VERSION, ours))
        )
        shown = messages.TO_RELAY.decode(await connection.recv())
        if not isinstance(shown, messages.OperatorProof):
            raise MalformedError("the first message must be the operator's proof")
        claim = proofs.operator_claim(ours, known.pod_uid)
        known.operator_key.verify(claim, bytes.fromhex(shown.signature))
        proof = proofs.relay_proof(shown.challenge, known.pod_uid, known.relay_token)
        await connection.send(messages.TO_OPERATOR.encode(messages.RelayProof(proof)))

    def _receive(self, message: object) -> None:
        match message:
            case messages.Order():
                self._supervisor.apply_order(message)
            case messages.Delivery():
                self._dispatcher.accept(message)
            case messages.Grant():
                self._store.update(grant=message)
            case messages.Limits():
                self._store.update(limits=message)
            case messages.Recorded(ids):
                records = self._store.records
                self._store.update(
                    raised=tuple(each for each in records.raised if each.id not in ids),
                    enforced=tuple(each for each in records.enforced if each.id not in ids),
                )
