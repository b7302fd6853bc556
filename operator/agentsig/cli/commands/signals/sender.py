"""Carries out one signal command: finds the entities, asks if it must, sends and reports."""

import asyncio
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import aclosing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import typer

from agentsig.cli.output import outcomes, terminal
from agentsig.cli.output.outcomes import Summary
from agentsig.client import (
    AgentsigError,
    Client,
    Entity,
    FinishedError,
    Page,
    Selection,
    SignalResult,
    Until,
)
from agentsig.client.targets import Target
from agentsig.lifecycle.signals import SIGNALS

QUIET_SECONDS = 3
NAMES_SHOWN = 10
HEAD_START_SECONDS = 2  # for ending the running agents, before a list of all slows the API server

Report = tuple[SignalResult, Summary]


@dataclass(frozen=True, kw_only=True)
class SignalSender:
    """One signal, under one id, to the named targets or else to the selection.

    Nothing is sent until any ending of several is confirmed. Entities that have a pod go first.
    Each entity gets a line of the report, and one that fails holds up no other.
    """

    entry: dict[str, Any]
    targets: Sequence[Target]
    selection: Selection
    until: Until
    timeout: float | None
    confirmed: bool
    dry_run: bool
    output: str

    async def run(self, client: Client) -> bool:
        """Whether every entity did as asked."""
        if len(self.targets) == 1:
            with self._resume_hint():
                result = await self._send_to_one(client, str(self.targets[0]))
            return self._report_one(result)
        with self._resume_hint():
            if running := await self._find_running(client):
                results, complete = await self._send_running_first(client, running)
            else:
                results, complete = await self._find_and_send(client)
        return (complete or bool(results)) and self._report_many(results) and complete

    @property
    def _wait_options(self) -> dict[str, Any]:
        return {"until": self.until, "timeout": self.timeout, "dry_run": self.dry_run}

    async def _send_to_one(self, client: Client, target: str) -> SignalResult:
        waiting = f"Waiting for {target}. Ctrl-C stops waiting, but does not undo the signal."
        notice = asyncio.get_running_loop().call_later(QUIET_SECONDS, terminal.note, waiting)
        if not sys.stderr.isatty():
            notice.cancel()
        try:
            return await client.signal(target, **self.entry, **self._wait_options)
        except FinishedError as error:
            id, name, entity = self.entry["id"], self.entry["signal"], await client.resolve(target)
            return SignalResult(id=id, signal=name, entity=entity, sent=False, error=error)
        finally:
            notice.cancel()

    async def _find_running(self, client: Client) -> Page | None:
        """An ending that needs no question does not wait for the list of a large fleet."""
        ending = SIGNALS[self.entry["signal"]].action in outcomes.ENDINGS
        if self.targets or self.dry_run or not (ending and self.confirmed):
            return None
        try:
            page = await client.list(replace(self.selection, with_pod=True))
        except AgentsigError:  # an older CRD cannot select them, and the next list tells the rest
            return None
        running = tuple(each for each in page.entities if each.has_pod and not each.finished)
        return replace(page, entities=running) if running else None

    async def _send_running_first(
        self, client: Client, running: Page
    ) -> tuple[list[SignalResult], bool]:
        first = asyncio.create_task(self._send_to_many(client, running))
        try:
            await asyncio.wait([first], timeout=HEAD_START_SECONDS)
            try:
                rest, _ = await self._find_and_send(client, {each.uid for each in running.entities})
            except AgentsigError as error:
                terminal.failure(f"the entities that have no pod were not signalled: {error}")
                return await first, False
            return [*await first, *rest], True
        finally:
            first.cancel()
            await asyncio.wait([first])

    async def _find_and_send(
        self, client: Client, signalled: Set[str] = frozenset()
    ) -> tuple[list[SignalResult], bool]:
        page, complete = await self._find(client, signalled)
        if not page.entities:
            return [], complete
        self._confirm(page.entities)
        with _progress(self.entry["signal"], len(page.entities)) as advance:
            return await self._send_to_many(client, page, advance), complete

    async def _send_to_many(
        self, client: Client, page: Page, advance: Callable[[], None] = lambda: None
    ) -> list[SignalResult]:
        results = []
        async with aclosing(client.signal_all(page, **self.entry, **self._wait_options)) as coming:
            async for result in coming:
                results.append(result)
                advance()
        return results

    async def _find(self, client: Client, signalled: Set[str]) -> tuple[Page, bool]:
        """The entities still to signal, and whether every target that was named is among them."""
        page = await client.list(self.selection)
        if not self.targets:
            if not (page.entities or signalled):
                where = "any" if self.selection.all_namespaces else f"the {client.namespace}"
                raise terminal.failure(f"no entity in {where} namespace matches")
            others = [each for each in page.entities if each.uid not in signalled]
            live = tuple(filter(self._is_concerned, others))
            if skipped := len(others) - len(live):
                terminal.note(f"Skipped because they are already Stopped or Killed: {skipped}.")
            return replace(page, entities=live), True
        by_name = {each.name: each for each in page.entities}
        found, complete = {}, True
        for target in self.targets:
            if entity := target.among(by_name):
                found[entity.uid] = entity
            else:
                complete = False
                terminal.failure(f"there is no entity {target} in the namespace {client.namespace}")
        return replace(page, entities=tuple(found.values())), complete

    def _is_concerned(self, entity: Entity) -> bool:
        """Whoever ends a fleet must hear of the agents that an earlier kill may have missed."""
        ending = outcomes.action(self.entry["signal"], entity) in outcomes.ENDINGS
        return not entity.finished or (ending and entity.kill_unconfirmed)

    def _confirm(self, entities: Sequence[Entity]) -> None:
        name = self.entry["signal"]
        ended = [each for each in entities if outcomes.action(name, each) in outcomes.ENDINGS]
        if self.confirmed or self.dry_run or not ended:
            return
        shown = [self._name(each) for each in ended[:NAMES_SHOWN]]
        more = f" and {len(ended) - len(shown)} more" if ended[NAMES_SHOWN:] else ""
        warning = f"{name} would end {', '.join(shown)}{more} (this is not a pause)"
        if not sys.stdin.isatty():
            raise terminal.usage_error(f"{warning}; add --yes to confirm")
        # asyncio's own handler would only note a Ctrl-C, and leave the question waiting.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            typer.confirm(f"{warning}. Continue?", abort=True, err=True)
        finally:
            signal.signal(signal.SIGINT, handler)

    @contextmanager
    def _resume_hint(self) -> Iterator[None]:
        try:
            yield
        except asyncio.CancelledError:
            id = self.entry["id"]
            terminal.note(
                "Signals that were already sent are not undone. To continue, run the command "
                f"again with --id {id}"
            )
            raise

    def _name(self, entity: Entity) -> str:
        return f"{entity.namespace}/{entity.name}" if self.selection.all_namespaces else entity.name

    def _report_one(self, result: SignalResult) -> bool:
        summary = outcomes.summarize(result, dry_run=self.dry_run)
        if self.output == "text":
            head = f"{result.entity.name}: {result.signal} {terminal.painted(summary.outcome)}"
            typer.echo(f"{head} ({terminal.line(summary.message)})", err=not summary.ok)
        elif self.output == "name":
            self._print_names([(result, summary)])
        else:
            terminal.document(outcomes.as_json(result, summary), self.output)
        return summary.ok

    def _report_many(self, results: list[SignalResult]) -> bool:
        results.sort(key=lambda result: (result.entity.namespace, result.entity.name))
        reports = [(each, outcomes.summarize(each, dry_run=self.dry_run)) for each in results]
        if self.output == "name":
            self._print_names(reports)
        elif self.output != "text":
            terminal.document([outcomes.as_json(*report) for report in reports], self.output)
        elif reports:
            rows = [(self._name(each.entity), said.outcome, said.message) for each, said in reports]
            terminal.Table("NAME", "OUTCOME", "DETAIL").print(rows)
        counts = Counter(str(summary.outcome) for _, summary in reports)
        if totals := ", ".join(f"{count} {word}" for word, count in counts.most_common()):
            terminal.note(f"{self.entry['signal']} with id {self.entry['id']}: {totals}.")
        if failed := sum(not summary.ok for _, summary in reports):
            terminal.failure(f"the signal did not succeed for {failed} of {len(reports)} entities")
        return not failed

    def _print_names(self, reports: list[Report]) -> None:
        for result, summary in reports:
            if summary.ok:
                typer.echo(terminal.NAME_PREFIX + result.entity.name)
            else:
                terminal.failure(
                    f"{self._name(result.entity)}: {summary.outcome} ({summary.message})"
                )


@contextmanager
def _progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (str(title), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)
