"""Usage and tool calls on the socket."""

from agentsig_sdk._pod import send_queue
from agentsig_sdk._pod.usage import UsageSender
from agentsig_sdk._values.usage import Usage

SPENDER = """
agent = Agent()

@agent.on_message
async def spend(run):
    run.report_usage(input_tokens=10, output_tokens=1, cost=1e-7)

agent.serve()
"""


def totals(relay):
    return [(u["run"], u["input_tokens"], u["cost"]) for u in relay.seen("usage")]


def test_each_line_has_the_total_and_the_last_is_repeated_to_a_new_relay(pod, relay):
    agent = pod(SPENDER)
    for run in "ab":
        relay.message(run)
        relay.expect("run_ended", run=run)
    assert totals(relay) == [("a", 10, "0.0000001"), ("b", 20, "0.0000002")]
    relay.crash()
    relay.accept()
    relay.expect("usage")
    assert totals(relay) == [("b", 20, "0.0000002")]
    assert agent.stderr == ""


def test_under_an_old_relay_the_agent_works_and_says_so_once(pod, relay):
    relay.welcome = {"version": 1}
    agent = pod(SPENDER)
    relay.sync()
    assert agent.stderr == ""  # it has reported nothing yet
    for run in "ab":
        relay.message(run)
        relay.expect("run_ended", run=run, outcome="completed")
        relay.crash()
        relay.accept()
    relay.sync()
    assert agent.stderr.count("relay is too old to count usage") == 1


def test_tool_calls_are_told_apart_by_their_whole_input_and_result(pod, relay):
    agent = pod("""
        agent = Agent()

        async def call(run, name, input, result):
            async with run.step(name, input=input) as step:
                await asyncio.sleep(0)
                step.result = result

        @agent.on_message
        async def work(run):
            big = "x" * 2_000_000
            for input, result in ((big, 1), (big, 1), (big + "y", 1), (big, 2)):
                await call(run, "read", input, result)
            for _ in range(2):
                await call(run, "get", None, object())
            await asyncio.gather(*(call(run, "fan", n, n) for n in range(3)))

        agent.serve()
    """)
    relay.message("r")
    relay.expect("run_ended", outcome="completed")
    digests = [line["digest"] for line in relay.seen("tool_call")]
    assert [digests.index(digest) for digest in digests] == [0, 0, 2, 3, 4, 5, 6, 7, 8]
    assert [line["overlaps"] for line in relay.seen("tool_call")] == [0] * 7 + [1, 2]
    assert relay.longest < 1024
    assert agent.stderr.count("loop detection cannot check the step 'get': the type object") == 1


def test_with_no_relay_the_queue_is_bounded_and_keeps_the_total(monkeypatch):
    monkeypatch.setattr(send_queue, "MAX_BYTES", 1000)
    queue = send_queue.SendQueue()
    sender = UsageSender(queue)
    for number in range(500):
        sender.add(f"r{number % 2}", Usage(input_tokens=1))
    unsent = queue.peek()
    assert len(unsent) < 1200
    assert b'"input_tokens":500,' in unsent.splitlines()[-1]
