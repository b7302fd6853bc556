"""`agentsig send --wait`: prints the reply to one message as it streams."""

import asyncio
from contextlib import aclosing, suppress
from typing import Any

import typer

from agentsig.cli.arguments import connection
from agentsig.cli.output import outcomes, terminal
from agentsig.client import AgentsigError, Client, State
from agentsig.client.gateway import GatewayConnection, Receipt

Event = dict[str, Any]

INTERRUPT_SECONDS = 15


class ReplyFollower:
    """Follows one message through its attempts. Only the agent's words go to stdout.

    Cancelling it interrupts that message's run and no other. A timeout leaves the run alone.
    """

    def __init__(
        self, client: Client, gateway: GatewayConnection, target: str, receipt: Receipt, format: str
    ) -> None:
        self._client, self._gateway, self._target = client, gateway, target
        self._receipt, self._format = receipt, format
        self._run: str | None = None
        self._output: list[str] = []
        self._reply: list[str] = []
        self._mid_line = False
        self._cancelled_by: str | None = None

    async def follow(self, seconds: float | None) -> None:
        try:
            async with asyncio.timeout(seconds):
                await self._read()
        except TimeoutError:
            self._end_line()
            where = f"run {self._run} is still in progress" if self._run else "it is still queued"
            raise terminal.failure(f"timed out on message {self._receipt.id}; {where}") from None
        except asyncio.CancelledError:
            self._end_line()
            await self._interrupt()
            raise

    async def _read(self) -> None:
        with suppress(AgentsigError):  # only a courtesy
            entity = await self._client.resolve(self._target)
            self._see_state(entity.state)
            if entity.condition and entity.condition.type == "Stalled":
                self._note(
                    f"{self._target} is Stalled, so the reply may be delayed. {entity.awaiting}"
                )
            elif entity.state is State.SPAWNING:
                self._note(
                    f"Message {self._receipt.id} is queued, but {self._target} has not started "
                    f"yet. {entity.awaiting}"
                )
        coming = self._gateway.events(self._target, offset=self._receipt.offset, follow=True)
        async with aclosing(coming):
            async for event in coming:
                if self._handle(event):
                    return
        self._end_line()
        raise terminal.failure(f"{self._target} ended before it answered")

    def _handle(self, event: Event) -> bool:
        """True once the message is answered."""
        kind, value = event["type"], event["value"]
        if kind == "run" and value.get("message") == self._receipt.id:
            self._run = value["run"]
        if kind == "gap":
            self._note(f"Some events were lost ({value.get('cause')}), perhaps of this reply.")
        elif kind == "state":
            self._see_state(value.get("state"))
        elif (kind, value.get("action")) == ("inbox", "cancel") and event[
            "key"
        ] == self._receipt.id:
            self._cancelled_by = value.get("sender")
        if self._cancelled_by and self._run is None:  # a run that is going ends by its own event
            raise terminal.failure(
                f"message {self._receipt.id} was cancelled by {self._cancelled_by}"
            )
        if self._run is None or value.get("run") != self._run:
            return False
        if self._format != "text":
            terminal.document(event, self._format, streamed=True)
        if kind == "output":
            self._output.append(value["text"])
            self._write(value["text"])
        elif kind == "reply":
            self._reply.append(value["text"])
        return kind == "run" and value["status"] != "started" and self._ended(value)

    def _see_state(self, state: str | None) -> None:
        if state == State.PAUSED and self._run is None:
            self._note(f"{self._target} is Paused. Queued messages wait until it is resumed.")

    def _ended(self, run: dict[str, Any]) -> bool:
        reply = run.get("reply") or "".join(self._reply)
        self._end_line()
        if reply.strip() != "".join(self._output).strip():
            self._write(reply)
            self._end_line()
        self._run, self._output, self._reply = None, [], []
        if run["status"] == "completed":
            return True
        verb = "failed" if run["status"] == "failed" else f"was {run['status']}"
        ending = f"run {run['run']} {verb}" + (f": {run['error']}" if run.get("error") else "")
        if run.get("final") or self._cancelled_by:
            raise terminal.failure(ending)
        self._note(f"The message will be redelivered; {ending}")
        return False

    async def _interrupt(self) -> None:
        if self._run is None:
            terminal.note(f"Message {self._receipt.id} has no run yet. It is still queued.")
            return
        result = await self._client.signal(
            self._target,
            "SIGINT",
            run=self._run,
            reason="Ctrl-C in agentsig send",
            sender=connection.local_user(),
            timeout=INTERRUPT_SECONDS,
        )
        summary = outcomes.summarize(result)
        terminal.note(f"SIGINT to run {self._run}: {summary.outcome} ({summary.message})")

    def _write(self, text: str) -> None:
        if text and self._format == "text":
            typer.echo(terminal.prose(text), nl=False)
            self._mid_line = not text.endswith("\n")

    def _end_line(self) -> None:
        if self._mid_line:
            self._write("\n")

    def _note(self, message: str) -> None:
        self._end_line()
        terminal.note(message)
