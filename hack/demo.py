"""`make demo`: walks agents through their signals and limits, showing every command it runs."""

import json
import shlex
import sys

from rich.console import Console

from hack.testbed.cluster import ROOT, Cluster, Json, Stream
from hack.testbed.entity import REGISTRY, Entity

console = Console(highlight=False, markup=False, soft_wrap=True)


class Demo:
    def __init__(self) -> None:
        self.cluster = Cluster()
        view = ("kubectl", "config", "view", "--minify", "-o=jsonpath={..namespace}")
        self.namespace = self.cluster.run(*view) or "default"
        self._sent = 0

    def heading(self, text: str) -> None:
        console.print(f"\n{text}", style="bold")

    def run(self, *command: str, check: bool = True) -> str:
        console.print(f"$ {shlex.join(command)}", style="cyan")
        output = self.cluster.run(*command, check=check)
        console.print(output.rstrip(), style="dim")
        return output

    def start(self, example: str, name: str) -> Entity:
        agent, manifest = (
            Entity(self.cluster, self.namespace, name),
            f"examples/{example}/entity.yaml",
        )
        agent.discard()  # from an earlier demo
        if REGISTRY != "localhost":
            text = (ROOT / manifest).read_text().replace("localhost/", f"{REGISTRY}/")
            manifest = f".cluster/{example}.yaml"
            (ROOT / manifest).write_text(text)
        self.run("kubectl", "apply", "-f", manifest)
        self.wait(agent)
        return agent

    def wait(self, agent: Entity) -> None:
        self.run("kubectl", "wait", f"agent/{agent.name}", "--for=condition=Ready", "--timeout=2m")

    def patch(self, agent: Entity, fields: Json, *, check: bool = True) -> str:
        self._sent += 1
        entry = {"id": f"demo-{self._sent}", **fields}
        patch = json.dumps(
            [{"op": "add", "path": "/spec/signals/-", "value": entry}], separators=(",", ":")
        )
        return self.run(
            "kubectl", "patch", "agent", agent.name, "--type", "json", "-p", patch, check=check
        )

    def signal(self, agent: Entity, signal: str, **fields: object) -> None:
        self.patch(agent, {"signal": signal, **fields})
        record = agent.record(f"demo-{self._sent}")
        change = f"{record['previousState']} -> {record['newState']}"
        console.print(f"  outcome  {record['outcome']}, {change}", style="green")

    def quote(self, log: Stream, text: str) -> None:
        console.print(f"  agent    {log.wait(text)}", style="yellow")


def plain_program(demo: Demo) -> None:
    demo.heading("An ordinary program, which knows nothing of agentsig, becomes an agent.")
    agent = demo.start("plain", "demo")
    log = agent.log()
    demo.quote(log, "begins")

    demo.heading("SIGUSR carries a payload into it.")
    demo.signal(agent, "SIGUSR", payload={"topic": "tide tables"})
    demo.quote(log, "got SIGUSR1")

    demo.heading("SIGINT interrupts the run, and the agent starts the next one.")
    log.wait("begins", log.count("begins") + 1)
    demo.signal(agent, "SIGINT", reason="wrong file")
    demo.quote(log, "interrupted")

    demo.heading("SIGSTOP lets the run finish, then removes the pod.")
    demo.signal(agent, "SIGSTOP")
    demo.quote(log, "got SIGTERM")
    demo.quote(log, "goodbye")
    demo.wait(agent)
    demo.run("kubectl", "get", "agents,pods")

    demo.heading("SIGCONT brings it back, with its files.")
    demo.signal(agent, "SIGCONT")
    demo.wait(agent)
    demo.quote(agent.log(), "started")

    demo.heading("SIGHUP replaces the pod between turns, as for new code.")
    demo.signal(agent, "SIGHUP")
    demo.wait(agent)
    demo.quote(agent.log(), "started")

    demo.heading("SIGTERM gives it 30 s to finish, and stops it.")
    demo.signal(agent, "SIGTERM")
    demo.wait(agent)
    demo.run("kubectl", "get", "agents")

    demo.heading("So the API server rejects any further signal.")
    if "INVALID_SIGNAL" not in demo.patch(agent, {"signal": "SIGCONT"}, check=False):
        sys.exit("The signal was not refused.")


def agent_with_an_inbox(demo: Demo) -> None:
    demo.heading("An agent on the SDK knows its runs, and has an inbox.")
    agent = demo.start("inbox", "teller")
    log = agent.log()
    demo.run("agentsig", "send", agent.name, "the sea", "--wait")

    demo.heading("SIGINT interrupts a run in the middle of its stream.")
    spoken = log.count("word")
    demo.run("agentsig", "send", agent.name, "a very long road")
    log.wait("word", spoken + 3)
    demo.signal(agent, "SIGINT")
    demo.quote(log, "interrupted")

    demo.heading("While it is paused, messages wait.")
    demo.signal(agent, "SIGSTOP")
    demo.wait(agent)
    topics = ["a cave", "the moon", "a library"]
    for topic in topics:
        demo.run("agentsig", "send", agent.name, topic)

    demo.heading("After SIGCONT each is answered, in order.")
    demo.signal(agent, "SIGCONT")
    demo.wait(agent)
    log = agent.log()
    for topic in topics:
        demo.quote(log, f"told of {topic}")

    demo.heading("The history records everything. Here it is, without the output.")
    demo.run("sh", "-c", f"agentsig events {agent.name} | grep -vw output")


def runaway(demo: Demo) -> None:
    demo.heading("This agent never finishes by itself. Three lines of its spec limit it.")
    demo.run("grep", "-E", "runLimits|budget|loopDetection", "examples/runaway/entity.yaml")
    agent = demo.start("runaway", "runaway")

    for heading, text, cause in (
        ("It repeats a tool call, and SIGLOOP stops the run.", "fix the build", "in a row"),
        ("It repeats nothing, and its run's limit stops it.", "read the web", "runLimits.cost"),
        ("The next run spends the rest of its budget.", "read it again", "budget.cost"),
    ):
        demo.heading(heading)
        if cause not in demo.run("agentsig", "send", agent.name, text, "--wait", check=False):
            sys.exit("The run was not stopped by that limit.")

    demo.heading("So it is paused, and no signal resumes it. Only a higher budget would.")
    agent.settled("Paused")
    demo.run("agentsig", "resume", agent.name, check=False)
    demo.run("agentsig", "top")


def main() -> None:
    demo = Demo()
    plain_program(demo)
    agent_with_an_inbox(demo)
    runaway(demo)
    demo.heading("The cluster is still up, and so is `teller`. To keep playing:")
    console.print(
        "  export KUBECONFIG=$PWD/.cluster/kubeconfig PATH=$PWD/.cluster/bin:$PWD/.venv/bin:$PATH\n"
        "  agentsig ps\n  agentsig send teller 'a lighthouse' --wait\n  agentsig ui"
    )
    demo.heading("To clean up:")
    console.print("  make cluster-down")


if __name__ == "__main__":
    main()
