"""The connection: either side may restart, and nothing that happens to it harms a run."""

import pytest

ECHO = """
    agent = Agent()

    @agent.on_signal("SIGUSR")
    async def steer(signal):
        note("steered", signal.payload, signal.sender, signal.reason, signal.timestamp)

    @agent.on_message
    async def answer(run):
        note(run.id, run.attempt, run.payload, *run.completed_steps)
        await gate(run.text or ".")
        return run.id.upper()

    agent.serve()
"""


def test_a_message_runs_once_whatever_the_intake(pod, relay):
    agent = pod(ECHO, intake="closed")
    for _ in range(2):
        relay.message("r1", attempt=2, payload=7, previous={"completed_steps": ["plan"]})
        relay.expect("run_ended", run="r1", outcome="completed", reply="R1")
    relay.sync()
    assert agent.notes == ["r1 2 7 plan"]
    assert len(relay.seen("run_started")) == 1


def test_a_message_to_an_agent_with_no_handler_fails(pod, relay):
    pod("Agent().serve()")
    assert relay.lines[0]["messages"] is False
    relay.message("r1")
    assert "no on_message" in relay.expect("run_ended", outcome="failed")["error"]


def test_a_signal_that_is_newer_than_the_sdk_reaches_a_general_handler(pod, relay):
    agent = pod("""
        agent = Agent()
        agent.on_signal()(lambda signal: note(signal.name))
        agent.serve()
    """)
    relay.signal("new", "SIGQUOTA")
    relay.expect("answer", key="new", outcome="Delivered")
    agent.until(lambda: agent.notes == ["SIGQUOTA"])


def test_it_waits_for_a_relay_that_starts_later(pod, relay):
    warn_soon = '    shorten("_pod.connection", _ATTEMPTS_BEFORE_WARNING=3)'
    agent = pod(warn_soon + ECHO, connect=False)
    agent.until(lambda: "cannot reach the relay" in agent.stderr)
    hello = relay.accept()
    assert (hello["version"], hello["runs"], hello["messages"]) == (1, [], True)


def test_a_restarted_relay_learns_what_is_going_and_what_ended(pod, relay):
    agent = pod(ECHO)
    instance = relay.lines[0]["instance"]
    relay.message("ends", "go")
    relay.message("stays", "never")
    relay.signal("k", "SIGUSR", payload="x", reason="why")
    relay.expect("answer", key="k")
    relay.crash()
    agent.open("go")

    hello = relay.accept()
    assert hello["instance"] == instance
    assert "stays" in hello["runs"]
    relay.expect("run_ended", run="ends", reply="ENDS")
    relay.signal("k", "SIGUSR", payload="x", reason="why")
    relay.expect("answer", key="k", outcome="Delivered")
    relay.sync()
    assert [n for n in agent.notes if "steered" in n] == ["steered x ops why 2026-01-01T00:00:00Z"]


@pytest.mark.parametrize(
    ("garbage", "complaint"),
    [
        (b"\xff\x00 nonsense\n", "not JSON"),
        (b"[" * 200_000 + b"\n", "not JSON"),
        (b"[1]\n", "no type"),
        (b'{"type": "signal", "key": 7}\n', "whose key is 7"),
        (b'{"type": "stop", "cause": "evict", "seconds": NaN}\n', "whose seconds is nan"),
        (b"x" * (4 * 1024 * 1024 + 1), "over 4194304 bytes"),
    ],
    ids=["bytes", "deep", "array", "field", "nan", "oversized"],
)
def test_garbage_costs_the_connection_and_nothing_else(pod, relay, garbage, complaint):
    agent = pod(ECHO)
    relay.message("r1", "go")
    relay.expect("run_started")
    relay.write(garbage)
    assert relay.accept()["runs"] == ["r1"]
    assert complaint in agent.stderr
    agent.open("go")
    relay.expect("run_ended", run="r1", outcome="completed")


def test_unknown_types_and_keys_are_ignored(pod, relay):
    agent = pod(ECHO)
    relay.send("from_the_future", what=1)
    relay.message("r1", colour="blue")
    relay.expect("run_ended", outcome="completed")
    assert agent.stderr == ""


def test_output_lost_while_disconnected_is_counted_and_the_end_is_kept(pod, relay):
    agent = pod("""
        agent = Agent()

        async def main():
            async with agent:
                async with agent.run(id="r1") as run:
                    await gate("flood")
                    for _ in range(1000):
                        run.emit("x" * 10_000)
                note("ended")
                await forever()

        asyncio.run(main())
    """)
    relay.expect("run_started")
    relay.crash()
    agent.open("flood")
    agent.noted("ended")
    assert relay.accept()["runs"] == []
    relay.expect("run_ended", run="r1", outcome="completed")
    *kept, marker = relay.seen("output", run="r1")
    assert marker["text"] == ""
    assert len(kept) + marker["dropped"] == 1000


def test_a_huge_reply_arrives_whole_as_output_in_lines_that_fit(pod, relay):
    pod("""
        agent = Agent()
        agent.on_message(lambda run: "\\x01é\\ud800" * 200_000)
        agent.serve()
    """)
    relay.message("r1")
    assert "[truncated: all 600000 characters" in relay.expect("run_ended")["reply"]
    assert "".join(line["text"] for line in relay.seen("output")) == "\x01é?" * 200_000
    assert relay.longest <= 1024 * 1024


RAISER = """
    agent = Agent()

    async def main():
        async with agent:
            async with agent.run(id="r1"):
                agent.emit_event("spent", {"tokens": 9})
                agent.raise_signal("SIGBUDGET", reason="x" * 2000, payload={"tokens": 9})
            async with agent.run(id="r2"):
                await forever()

    asyncio.run(main())
"""


def test_a_raised_signal_is_sent_until_acknowledged_and_holds_back_the_next_run(pod, relay):
    pod(RAISER)
    raised = relay.expect("raise", signal="SIGBUDGET", payload={"tokens": 9})
    assert len(raised["reason"]) == 1024
    relay.expect("event", run="r1", name="spent", data={"tokens": 9})
    relay.expect("run_ended", run="r1")
    relay.expect("idle", number=relay.intake("closed", signal="SIGBUDGET"))
    assert not relay.seen("run_started", run="r2")

    relay.crash()
    relay.accept("closed")
    relay.expect("raise", id=raised["id"])
    relay.send("raised", id=raised["id"])
    relay.sync()
    relay.crash()
    relay.accept()
    relay.expect("run_started", run="r2")
    assert not relay.seen("raise")


def test_a_refused_raise_is_logged(pod, relay):
    agent = pod(RAISER)
    relay.send("raised", id=relay.expect("raise")["id"], error="8 are waiting")
    relay.expect("run_started", run="r2")
    assert "8 are waiting" in agent.stderr


def test_the_action_decides_and_the_name_finds_the_handler(pod, relay):
    agent = pod("""
        agent = Agent()
        agent.on_signal()(lambda signal: note(signal.name, signal.run.cancelled))
        agent.on_message(lambda run: forever())
        agent.serve()
    """)
    relay.message("r1")
    relay.signal("stop", "SIGSTOP", "pause")
    relay.expect("answer", key="stop", outcome="Ignored", detail="NoHandler")
    relay.signal("loop", "SIGLOOP", "deliver")
    assert agent.noted("SIGLOOP") == ["False"]
    relay.signal("drift", "SIGDRIFT", "interrupt", runs=["r1"])
    assert agent.noted("SIGDRIFT") == ["True"]
    relay.expect("run_ended", outcome="interrupted")


def test_diagnostics_show_where_a_blocked_loop_is(pod, relay):
    agent = pod("""
        agent = Agent()

        @agent.on_message
        async def answer(run):
            async with run.step("crunch"):
                note("blocked")
                blocking_gate("never")

        agent.serve()
    """)
    relay.message("r1")
    agent.noted("blocked")
    relay.signal("k", "SIGUSR1")
    relay.expect("answer", key="k", outcome="Delivered")
    agent.until(lambda: "in blocking_gate" in agent.stderr)
    assert "diagnostic mode is on\nrun r1: step crunch" in agent.stderr


def test_a_child_cannot_take_over_the_connection(pod, relay):
    pod("""
        agent = Agent()
        agent.on_message(lambda run: subprocess.getoutput("echo ${AGENTSIG_SOCKET:-unset}"))
        agent.serve()
    """)
    relay.message("r1")
    assert relay.expect("run_ended")["reply"] == "unset"
