"""Which processes get a delivery, and which an interrupt."""

from collections.abc import Iterable
from signal import SIGINT

from agentsig.relay.process import tree
from agentsig.relay.process.container import AgentContainer
from agentsig.relay.process.procfs import Process
from agentsig.relay.process.tree import Node, Rank

Target = tuple[Process, int]  # with the signal that it gets


def agent_workers(container: AgentContainer, number: int) -> list[Node]:
    """The workers that are the agent: behind its wrappers, and without its helpers."""
    if container.main is None:
        return []
    root = tree.read(container.main, container.processes, number)
    return [each for node in tree.first_rank(root.workers()) for each in (node, *node.awaited)]


def of_interrupt(container: AgentContainer) -> list[Target]:
    """The agent's process group, as for Ctrl-C: so its tools too, unless they have left it.

    Wrappers and passive filters are spared, or each interrupt would end the container.
    """
    if container.main is None:
        return []
    processes = container.processes()
    root = tree.read(container.main, lambda: processes, SIGINT)
    agent = tree.first_rank(root.workers())
    numbers = {node.process.group: node.signal for node in agent}
    spared = {
        node.identity
        for node in root.walk()
        if node.children or (node.rank is Rank.PASSIVE and node not in agent)
    }
    if all(node.rank is Rank.PASSIVE and not node.ignores for node in agent):
        spared.clear()  # it may be a mere `sleep`, and the shell above it the agent
    return [
        (process, numbers[process.group])
        for process in sorted(processes, key=lambda process: process.start_order)
        if process.group in numbers
        and process.identity not in spared
        and not ((signals := process.dispositions()) and numbers[process.group] in signals.ignored)
    ]


def send(container: AgentContainer, targets: Iterable[Target]) -> str | None:
    """Returns the detail of a failure: a process refused the signal, or all had ended."""
    counts = [container.send([process], number) for process, number in targets]
    if any(refused for _, refused in counts):
        return "CannotSignal"
    return None if any(reached for reached, _ in counts) else "AgentExited"
