"""The agent does not exit before the relay has read the ends of its runs and their results."""

import select
import subprocess

import pytest

from agentsig_sdk._pod.send_queue import SendQueue

needs_rdhup = pytest.mark.skipif(not hasattr(select, "POLLRDHUP"), reason="needs POLLRDHUP")


def talker(setup=""):
    """An agent that emits as many lines of 10 kB as its message says, and then waits."""
    return f"""
    {setup}
    agent = with_hooks(Agent(on_term="cancel"))

    @agent.on_message
    async def answer(run):
        for _ in range(int(run.text)):
            run.emit("x" * 10_000)
        note("emitted")
        await forever()

    agent.serve()
    """


def stop_while_stalled(agent, relay, lines, seconds=120):
    relay.stall()
    relay.message("r1", str(lines))
    agent.noted("emitted")
    relay.send("stop", cause="terminate", seconds=seconds)


def assert_the_end_arrived(agent, relay):
    assert agent.wait() == 143
    # Not `expect`: they must have been read by the time of the exit.
    assert [line["type"] for line in relay.lines[-2:]] == ["run_ended", "result"]
    assert relay.lines[-1]["result"] == agent.result


@needs_rdhup
def test_a_relay_that_is_late_with_its_cancel_can_still_write_it(pod, relay):
    agent = pod(talker())
    stop_while_stalled(agent, relay, lines=0)
    agent.until(relay.agent_has_written_all)
    assert relay.send("cancel")
    relay.resume()
    assert_the_end_arrived(agent, relay)
    assert agent.stderr == ""


def test_a_slow_relay_is_waited_for_as_long_as_it_reads(pod, relay):
    agent = pod(talker('shorten("_pod.connection", STALL_SECONDS=1)'))
    stop_while_stalled(agent, relay, lines=300)
    relay.resume(seconds_per_line=0.005)
    assert_the_end_arrived(agent, relay)
    assert [line.get("dropped") for line in relay.seen("output")] == [None] * 300


def test_when_time_runs_out_output_makes_way_for_the_result(pod, relay):
    agent = pod(talker('shorten("_engine.shutdown", FLUSH_ENDS=2)'))
    stop_while_stalled(agent, relay, lines=800, seconds=0)
    relay.resume(seconds_per_line=0.005)
    assert_the_end_arrived(agent, relay)
    *kept, marker = relay.seen("output")
    assert len(kept) + marker["dropped"] == 800


def test_dropping_progress_spares_what_is_being_written_and_keeps_the_order():
    queue = SendQueue()
    queue.put_progress(b"first\n", "r1")
    assert queue.peek() == b"first\n"
    for _ in range(2):
        queue.put_progress(b"more\n", "r1")
    queue.put(b"end\n")
    queue.drop_progress()
    queue.sent(len(b"first\n"))
    queue.refuse_progress()
    queue.put_progress(b"late\n", "r1")
    assert queue.peek() == b'{"type":"output","run":"r1","text":"","dropped":2}\nend\n'


def test_a_relay_that_restarts_during_the_shutdown_gets_the_result(pod, relay):
    agent = pod(talker())
    relay.message("r1", "0")
    agent.noted("emitted")
    relay.crash()
    agent.process.terminate()
    agent.noted("cleanup")
    relay.accept(intake=None)
    assert_the_end_arrived(agent, relay)


@pytest.mark.parametrize(("lines", "warns"), [(0, False), (300, True)])
def test_a_relay_that_never_reads_does_not_keep_the_agent(pod, relay, lines, warns):
    agent = pod(talker('shorten("_pod.connection", STALL_SECONDS=0.3)'))
    stop_while_stalled(agent, relay, lines)
    assert agent.wait() == 143
    assert agent.stderr.count("did not read the agent's last lines") == warns


def test_a_full_log_pipe_does_not_hold_back_the_result(pod, relay):
    pod(
        """
        import logging
        shorten("_engine.shutdown", UNWIND_SECONDS=0.05)
        agent = Agent(on_term="cancel")

        @agent.on_message
        async def answer(run):
            async with run.step("log"):
                logging.warning("x" * 2_000_000)

        agent.serve()
        """,
        stderr=subprocess.PIPE,
    )
    relay.message("r1")
    relay.agent.process.stderr.read(1)
    relay.send("stop", cause="terminate", seconds=120)
    assert relay.expect("result")["result"]["resume_from"] == "log"


def test_a_program_that_cancels_the_shutdown_still_sends_its_last_lines(pod, relay):
    agent = pod("""
        agent = Agent(on_term="cancel")

        async def main():
            task = asyncio.current_task()

            @agent.cleanup
            async def give_up(cause):
                task.cancel()
                note("cancelled")
                await forever()

            async with agent:
                await gate("go")
                async with agent.run(id="r1") as run:
                    run.emit("x" * 3_000_000)

        asyncio.run(main())
    """)
    relay.stall()
    agent.open("go")
    agent.noted("cancelled")
    relay.resume(seconds_per_line=0.001)
    assert agent.wait() == 1
    assert relay.seen("run_ended", outcome="completed")
