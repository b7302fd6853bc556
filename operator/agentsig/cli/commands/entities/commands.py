"""`agentsig ps`, `top`, `status`, `history` and `spawn`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agentsig.cli.arguments import connection, options
from agentsig.cli.inputs import values
from agentsig.cli.output import terminal

if TYPE_CHECKING:
    from agentsig.client import Client


def ps(
    ctx: typer.Context,
    selector: options.Selector = None,
    profile: options.Profile = None,
    state: Annotated[
        list[str] | None,
        typer.Option(
            "--state", metavar="STATE", help="Select the entities in this state. Repeatable."
        ),
    ] = None,
    all_namespaces: options.AllNamespaces = False,
    watch: Annotated[
        bool, typer.Option("--watch", "-w", help="Keep watching, and print each row that changes.")
    ] = False,
    output: Annotated[
        Literal["text", "wide", "json", "yaml", "name"],
        typer.Option("--output", "-o", help="The output format.", show_default=False),
    ] = "text",
) -> None:
    """List entities."""
    from agentsig.cancelling import race
    from agentsig.cli.commands.entities.printing import ListPrinter
    from agentsig.cli.commands.entities.waiting import WaitingMessages
    from agentsig.client import Selection

    selection = Selection(
        selector=values.joined(selector),
        profile=profile,
        state=values.joined(state),
        all_namespaces=all_namespaces,
    )

    async def work(client: "Client") -> None:
        page = await client.list(selection)
        waiting = WaitingMessages(lambda: connection.gateway(ctx, client))
        printer = ListPrinter(
            output, all_namespaces=all_namespaces, streamed=watch, waiting=waiting
        )
        await printer.count_messages(page.entities)
        printer.print(page.entities)
        if not page.entities and output in ("text", "wide"):
            where = "any" if all_namespaces else f"the {client.namespace}"
            terminal.note(f"No entity in {where} namespace matches.")

        async def follow() -> None:
            async for change in client.follow(page):
                printer.update(change)

        if watch:
            await race(follow(), printer.follow_counts())

    connection.run(ctx, work)


def top(
    ctx: typer.Context,
    selector: options.Selector = None,
    profile: options.Profile = None,
    all_namespaces: options.AllNamespaces = False,
    sort_by: Annotated[
        Literal["cost", "tokens", "budget"],
        typer.Option(
            "--sort-by",
            case_sensitive=False,
            help="Sort by total cost, total tokens, or the share of the budget that is used.",
        ),
    ] = "cost",
    limit: Annotated[
        int | None,
        typer.Option("--limit", min=1, metavar="N", help="Show only the first N entities."),
    ] = None,
    output: options.Document = "text",
) -> None:
    """List the entities with the highest usage."""
    from agentsig.cli.commands.entities import usage
    from agentsig.client import Selection

    selection = Selection(
        selector=values.joined(selector), profile=profile, all_namespaces=all_namespaces
    )
    entities = connection.run(ctx, lambda client: client.list(selection)).entities
    spenders = usage.ranked(entities, sort_by)
    usage.print_ranking(spenders[:limit], output, all_namespaces=all_namespaces)
    if not entities:
        terminal.note("No entity matches.")
    elif omitted := len(entities) - len(spenders):
        terminal.note(f"Not shown, with no budget and no usage: {omitted} of {len(entities)}.")
    if silent := sum(not usage.is_reported(used) for _, used in spenders):
        terminal.note(f"With a budget, but no usage reported yet: {silent}. {usage.ONLY_REPORTED}")


def status(ctx: typer.Context, target: options.Target, output: options.Output = "text") -> None:
    """Show one entity: its state, what it waits for, and its last signals."""
    from agentsig.cli.commands.entities import printing

    entity = connection.run(ctx, lambda client: client.resolve(target))
    if output == "text":
        printing.describe(entity)
    else:
        printing.print_entity(entity, output)


def history(ctx: typer.Context, target: options.Target, output: options.Document = "text") -> None:
    """Show the outcomes of an entity's recent signals.

    Reads the newest 32 from the API server, and works without NATS. For older ones, use `events`.
    """
    from agentsig.cli.commands.entities import printing

    entity = connection.run(ctx, lambda client: client.resolve(target))
    if output != "text":
        printing.print_records(entity, output)
    elif not printing.print_signals(entity):
        terminal.note(f"{entity.name} has received no signal.")


def spawn(
    ctx: typer.Context,
    url: Annotated[
        str, typer.Argument(metavar="TYPE/ID", help="The type is the name of an AgentProfile.")
    ],
    label: Annotated[
        list[str] | None,
        typer.Option("--label", "-l", metavar="KEY=VALUE", help="A label. Repeatable."),
    ] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until the entity is Ready.")] = False,
    timeout: Annotated[
        str, typer.Option("--timeout", metavar="TIME", help="How long to wait; 0 means no limit.")
    ] = "5m",
    dry_run: options.DryRun = False,
    output: options.Output = "text",
) -> None:
    """Create an entity from a profile."""
    from agentsig.cli.commands.entities import printing

    type, slash, id = url.strip().removeprefix("/").partition("/")
    if not slash:
        raise terminal.usage_error("give a type and an id, as in: agentsig spawn coder/fix-login")
    labels, seconds = values.labels(label or ()), values.duration(timeout, "--timeout")

    async def work(client: "Client") -> None:
        entity = await client.spawn(type, id, labels, dry_run=dry_run)
        if output == "text":
            typer.echo(f"{entity.name}: spawned at {entity.url}{' (dry run)' if dry_run else ''}")
        if wait and not dry_run:
            entity = await client.wait_ready(entity.name, timeout=seconds)
        if output != "text":
            printing.print_entity(entity, output)
        elif entity.ready:
            typer.echo(f"{entity.name}: {terminal.painted(entity.state)} and Ready")

    connection.run(ctx, work)
