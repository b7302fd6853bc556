"""Sorts the agent's processes into workers, and the wrappers that only started them.

    tini ─ sh ┬ npm ─ sh ─ node ─ git      tini, npm and the shells are wrappers
              └ tee                        node and tee are workers; git is node's own business

A wrapper would drop a signal, or die of it and take the container along. So signals go to workers.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from functools import cached_property
from signal import SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2

from agentsig.relay.process import nodejs, procfs
from agentsig.relay.process.commands import Command
from agentsig.relay.process.procfs import Dispositions, Process
from agentsig.relay.process.shells import Shell

_DEPTH = 16  # of wrappers; whatever is deeper counts as a worker
_USUAL = (SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2)


class Role(Enum):
    """What a process is to a signal."""

    WORKER = auto()
    SHELL = auto()  # with no trap for it; a shell that has one is a worker
    LAUNCHER = auto()  # an init, or a package manager that runs a script
    PARENT = auto()  # any other program that only waits for its child, and has no handler


class Rank(IntEnum):
    """The agent is the workers of the first rank that has any."""

    FOREGROUND = auto()
    HELPER = auto()  # a background job, or a later stage of a pipeline
    PASSIVE = auto()  # it catches no signal at all, like `sleep` and `tee`


@dataclass(frozen=True, slots=True, kw_only=True)
class Node:
    """One process, as one signal finds it."""

    process: Process
    command: Command
    signal: int  # as the inits above it would have rewritten it
    role: Role = Role.WORKER
    rank: Rank = Rank.FOREGROUND
    takes: bool = False  # it has a handler, or there is no telling
    may_unblock: bool = False  # it takes the signal only by a mask that may end in a moment
    ignores: bool = False
    may_loop: bool = False
    ancestors: tuple[str, ...] = ()  # their identities, from the container's main process down
    children: tuple["Node", ...] = ()  # a wrapper's
    # A shell runs its trap only after its foreground command, so that must be signalled as well.
    awaited: tuple["Node", ...] = ()

    @property
    def identity(self) -> str:
        return self.process.identity

    @property
    def survives(self) -> bool:
        return self.takes or self.ignores

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def workers(self) -> list["Node"]:
        return [node for node in self.walk() if node.role is Role.WORKER]


def first_rank(workers: list[Node]) -> list[Node]:
    """A background job that runs the same program as the foreground is its peer, and no helper."""
    rank = min((worker.rank for worker in workers), default=None)
    programs = {worker.command.program for worker in workers if worker.rank is rank}
    return [worker for worker in workers if worker.command.program in programs]


def read(main: Process, scan: Callable[[], list[Process]], number: int) -> Node:
    """`scan` lists the container. It is not called if the main process is the agent itself."""
    return _Reader(scan).node(procfs.read(main.pid) or main, number, ())  # it may have exec'd


class _Reader:
    def __init__(self, scan: Callable[[], list[Process]]) -> None:
        self._scan = scan
        self._orphans_placed = False

    @cached_property
    def _children(self) -> dict[int | None, list[Process]]:
        """By the parent's pid, oldest first. Orphans are under None."""
        processes = sorted(self._scan(), key=lambda process: process.start_order)
        parents = {0, *(process.pid for process in processes)}
        children: dict[int | None, list[Process]] = defaultdict(list)
        for process in processes:
            children[process.parent if process.parent in parents else None].append(process)
        return children

    def node(self, process: Process, number: int, ancestors: tuple[str, ...]) -> Node:
        command, signals = Command.of(process.arguments()), process.dispositions()
        worker = Node(
            process=process,
            command=command,
            signal=number,
            rank=_rank(command, signals, number),
            takes=signals.takes(number) if signals else not command.is_filter,
            may_unblock=signals is not None and signals.may_unblock(number),
            ignores=signals is not None and number in signals.ignored,
            ancestors=ancestors,
        )
        if command.is_shell:
            return self._shell(worker, Shell(process, command, signals))
        if command.is_init or command.is_launcher:
            role = Role.LAUNCHER
        elif command.executable == "xargs" or (not worker.survives and process.waits_for_child()):
            role = Role.PARENT
        else:
            return worker
        children = self._nodes(self._children[process.pid], worker)
        if role is Role.PARENT and not any(w.takes for c in children for w in c.workers()):
            return worker
        return replace(worker, role=role, children=children) if children else worker

    def _shell(self, node: Node, shell: Shell) -> Node:
        # Orphans are the topmost shell's jobs, as likely as any.
        orphans = [] if self._orphans_placed else self._children[None]
        self._orphans_placed = True
        jobs = _rank_jobs(self._nodes(self._children[node.process.pid], node), shell)
        traps = shell.traps(node.signal)
        if traps is None:  # a script that waits for its jobs mostly does so in order to trap
            masks = (job.process.dispositions() for job in jobs)
            traps = bool(jobs) and all(map(_started_in_background, masks))
        if traps:
            foreground = (job for job in jobs if not _may_be_background(job.process, shell))
            awaited = first_rank([worker for job in foreground for worker in job.workers()])
            takers = tuple(worker for worker in awaited if worker.takes)
            rank = Rank.FOREGROUND if node.rank is Rank.PASSIVE else node.rank
            return replace(node, takes=True, rank=rank, awaited=takers)
        daemons = [_demote(each) for each in self._nodes(orphans, node)]
        jobs += [each for each in daemons if any(worker.takes for worker in each.workers())]
        if not jobs:
            return replace(node, takes=False, rank=Rank.PASSIVE)
        return replace(node, role=Role.SHELL, children=tuple(jobs), may_loop=shell.may_loop)

    def _nodes(self, processes: list[Process], parent: Node) -> tuple[Node, ...]:
        if len(parent.ancestors) >= _DEPTH:
            return ()
        number = parent.command.rewrite(parent.signal)
        ancestors = (*parent.ancestors, parent.identity)
        return tuple(self.node(each, number, ancestors) for each in processes) if number else ()


def _rank(command: Command, signals: Dispositions | None, number: int) -> Rank:
    if signals is None:
        return Rank.PASSIVE if command.is_filter else Rank.FOREGROUND
    if not any(signals.takes(each) for each in (number, *_USUAL)):
        return Rank.PASSIVE
    return Rank.HELPER if _started_in_background(signals) else Rank.FOREGROUND


def _rank_jobs(jobs: tuple[Node, ...], shell: Shell) -> list[Node]:
    """Demotes the helpers that their signal masks do not show."""
    active = (job for job in jobs if any(w.rank is not Rank.PASSIVE for w in job.workers()))
    outputs = {job.process.pipe(1) for job in active} - {None}
    inputs = {job.process.pipe(0) for job in jobs} - {None}
    ranked = []
    for job in jobs:
        piped = job.process.pipe(0) in outputs
        # With no `wait` in the script, the shell has left behind all but its newest command.
        left = job is not jobs[-1] and not shell.may_wait and _hides_background(job.process)
        feeds = job.process.pipe(1) in inputs
        ranked.append(_demote(job) if piped or (left and not feeds) else job)
    return ranked


def _demote(node: Node) -> Node:
    children = tuple(map(_demote, node.children))
    return replace(node, rank=max(node.rank, Rank.HELPER), children=children)


def _started_in_background(signals: Dispositions | None) -> bool:
    """A shell starts its `&` jobs with both ignored, and few programs change both."""
    return signals is not None and (SIGQUIT in signals.ignored or SIGINT in signals.ignored)


def _hides_background(process: Process) -> bool:
    """Node.js resets the signals that it inherits, and gVisor does not show them."""
    return process.dispositions() is None or nodejs.is_nodejs(process)


def _may_be_background(process: Process, shell: Shell) -> bool:
    started = _started_in_background(process.dispositions())
    return started or (_hides_background(process) and shell.may_wait)
