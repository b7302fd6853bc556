"""The ACP client against an agent that says what no SDK would, one line at a time."""

import asyncio
import json
import os
import socket
from collections import Counter
from contextlib import asynccontextmanager, closing
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from agentsig.link import codec
from agentsig.link.messages import Grant
from agentsig.relay.adapters.acp.client import Client
from agentsig.relay.adapters.acp.commands import Commands
from agentsig.relay.adapters.acp.rpc import RpcError
from agentsig.relay.adapters.channel import Channel
from agentsig.relay.adapters.prompting.turns import Turns
from agentsig.relay.service import adapter_context
from agentsig.relay.tracking.runs import Message

GRANT = Grant(
    **dict.fromkeys(("url", "jwt", "replies", "pull", "history", "notes", "read_notes"), ""),
    concurrency=1,
    max_attempts=3,
)


class Agent:
    def __init__(self, options, group, channel, far):
        self.context, self.events, self.far = adapter_context(options), [], far
        self.context.store.update(grant=GRANT)
        self.context.history._append = lambda entry: self.events.append((entry.type, entry.value))
        self.turns = Turns(options.state_folder, None, self.context.runs, self.context.history)
        commands = Commands(self.context, self.turns)
        self.client = Client(self.context, self.turns, commands, channel, group, lambda why: None)

    async def hear(self, method):
        request = json.loads(await asyncio.wait_for(self.far.readline(), 30))
        assert request.get("method") == method
        return request

    def say(self, **message):
        self.client.rpc.receive(json.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")

    def update(self, kind, text=None, **update):
        content = {"content": {"type": "text", "text": text}} if text else {}
        params = {"sessionId": "s", "update": {"sessionUpdate": kind, **content, **update}}
        self.say(method="session/update", params=params)

    async def answer(self, method, **response):
        self.say(id=(await self.hear(method))["id"], **response)

    async def greet(self, version=1, **can):
        result = {"protocolVersion": version, "agentCapabilities": can}
        await asyncio.gather(self.client.initialize(), self.answer("initialize", result=result))

    def send(self, run="r"):
        self.context.runs.begin(run)
        self.client.start_run(
            Message(run=run, id=run, text="hi", payload=None, attempt=1, previous=None)
        )

    async def in_a_turn(self):
        await self.greet()
        self.send()
        await self.answer("session/new", result={"sessionId": "s"})
        return (await self.hear("session/prompt"))["id"]

    async def ending(self):
        await asyncio.wait_for(self.context.changes.wait_for(lambda: not self.context.runs), 30)
        return self.of("run")[-1]

    def of(self, type):
        return [value for kind, value in self.events if kind == type]


@asynccontextmanager
async def connected(options, **acp):
    near, far = socket.socketpair()
    near.setblocking(False)
    reader, writer = await asyncio.open_connection(sock=far)
    with closing(writer), closing(Channel(os.dup(near.fileno()), near.detach())) as channel:
        async with asyncio.TaskGroup() as group:
            agent = Agent(replace(options, acp=acp), group, channel, reader)
            yield agent
            agent.client.close("The test is over.")


async def test_usage_and_tool_calls_reach_the_runs_event(options):
    async with connected(options) as agent:
        id = await agent.in_a_turn()
        asked = {"sessionId": "s", "toolCall": {"toolCallId": "t", "title": "ls"}, "options": []}
        agent.say(id="p", method="session/request_permission", params=asked)
        agent.update("usage_update", used=90, size=1000, cost={"amount": 0.5, "currency": "USD"})
        usage = {"totalTokens": 100, "outputTokens": 1}
        agent.say(id=id, result={"stopReason": "end_turn", "usage": usage})
        counted = (await agent.ending())["usage"]
        assert (counted["tokens"], counted["cost"], counted["steps"]) == (100, "0.5", 1)


async def test_another_version_of_the_protocol_is_refused(options):
    async with connected(options) as agent:
        with pytest.raises(RpcError, match="uses version 2 of ACP"):
            await agent.greet(version=2)


@pytest.mark.parametrize(
    ("response", "status", "error"),
    [
        ({"result": {"stopReason": "refusal"}}, "completed", ""),
        ({"result": {"stopReason": "cancelled"}}, "cancelled", ""),
        ({"result": None}, "failed", "no stopReason"),
        ({"error": {"code": -32000, "message": "Log in"}}, "failed", "give it a valid key"),
        ({"result": {"stopReason": "end_turn", "x": [0] * 600_000}}, "failed", "LineTooLong"),
        ({"result": json.loads("[" * 200 + "]" * 200)}, "failed", "TooDeep"),
    ],
)
async def test_every_answer_to_a_prompt_ends_its_run(options, response, status, error):
    async with connected(options) as agent:
        agent.say(id=await agent.in_a_turn(), **response)
        run = await agent.ending()
        assert run["status"] == status
        assert error in run["error"] if error else run["error"] is None


@pytest.mark.parametrize("response", [{"result": {"stopReason": "end_turn"}}, {"error": {}}])
async def test_a_cancelled_turn_is_cancelled_whatever_the_agent_says(options, response):
    async with connected(options) as agent:
        id = await agent.in_a_turn()
        agent.client.abort(*agent.turns)
        assert (await agent.hear("session/cancel"))["params"] == {"sessionId": "s"}
        agent.say(id=id, **response)
        assert (await agent.ending())["status"] == "cancelled"


async def test_a_run_cancelled_while_its_session_opens_leaves_it_to_the_next(options):
    async with connected(options) as agent:
        await agent.greet()
        agent.send("first")
        opening = await agent.hear("session/new")
        agent.client.abort(*agent.turns)
        assert (await agent.ending())["status"] == "cancelled"
        agent.send("second")
        agent.say(id=opening["id"], result={"sessionId": "s"})
        await agent.answer("session/prompt", result={"stopReason": "end_turn"})
        run = await agent.ending()
        assert (run["run"], run["status"]) == ("second", "completed")


async def test_resume_falls_back_to_load_and_a_late_replay_is_no_reply(options):
    async with connected(options) as agent:
        agent.context.notes.put("acp", {"0": "s"})
        await agent.greet(loadSession=True, sessionCapabilities={"resume": {}})
        agent.send()
        await agent.answer("session/resume", error={"code": -32601})
        await agent.answer("session/load", result=None)
        for _ in range(10):
            await asyncio.sleep(0)
        agent.update("agent_message_chunk", "the past")
        id = (await agent.hear("session/prompt"))["id"]
        agent.update("agent_message_chunk", "the present")
        agent.say(id=id, result={"stopReason": "end_turn"})
        assert (await agent.ending())["reply"] == "the present"
        assert [each["text"] for each in agent.of("output")] == ["the present"]


async def test_a_session_is_kept_while_no_other_can_be_made(options):
    async with connected(options) as agent:
        agent.context.notes.put("acp", {"0": "s"})
        await agent.greet(loadSession=True)
        agent.send()
        for method in ("session/load", "session/new"):
            await agent.answer(method, error={"code": -32000, "message": "The key has expired"})
        assert "The key has expired" in (await agent.ending())["error"]
        assert (agent.context.notes.get("acp"), agent.of("custom")) == ({"0": "s"}, [])


async def test_thoughts_are_joined_and_tool_calls_are_steps(options):
    async with connected(options) as agent:
        await agent.in_a_turn()
        for word in ("let ", "me ", "look"):
            agent.update("agent_thought_chunk", word)
        agent.update("tool_call", toolCallId="t", title="ls")
        for status in ("in_progress", "completed"):
            agent.update("tool_call_update", toolCallId="t", status=status)
        assert agent.of("custom")[1]["data"] == {"text": "let me look"}
        assert [(s["name"], s["done"]) for s in agent.of("step")] == [("ls", False), ("ls", True)]


async def test_a_policy_with_no_fitting_option_chooses_none(options):
    async with connected(options) as agent:
        await agent.in_a_turn()
        params = {"sessionId": "s", "options": [{"kind": "allow_once", "optionId": "yes"}]}
        agent.say(id="p", method="session/request_permission", params=params)
        assert (await agent.hear(None))["result"] == {"outcome": {"outcome": "cancelled"}}


@pytest.mark.parametrize(
    "updates",
    [
        [{"title": "Terminal", "rawInput": {}}, {"title": "make test"}, {"status": "completed"}],
        [{"title": "bash", "rawInput": {"cwd": "/"}}, {"rawInput": {"command": "make test"}}],
        [{"title": "Check it", "rawInput": {"command": "make test"}}, {"title": "Checked"}],
        [{"title": "make test"}],
    ],
)
async def test_a_step_is_named_by_its_command_and_ends_with_its_turn(options, updates):
    async with connected(options) as agent:
        id = await agent.in_a_turn()
        agent.update("tool_call_update", toolCallId="of an earlier turn", status="failed")
        for index, update in enumerate(updates):
            agent.update("tool_call_update" if index else "tool_call", toolCallId="t", **update)
        agent.say(id=id, result={"stopReason": "end_turn"})
        steps = [(step["name"], step["done"]) for step in agent.of("step")]
        assert steps == [("make test", False), ("make test", True)]


@pytest.mark.parametrize(
    ("said", "reply"),
    [
        ([("One", "a"), (".", "a"), ("Two.", "b")], "One.\n\nTwo."),
        ([("One.", None), "tool", ("Two", None), (".", None)], "One.\n\nTwo."),
        ([("One", "a"), "tool", (".", "a")], "One."),
        (["tool", ("One.\n", "a"), ("Two.\n\n", "b"), ("\nEnd", "c")], "One.\n\nTwo.\n\n\nEnd"),
    ],
)
async def test_each_message_of_a_reply_begins_a_paragraph(options, said, reply):
    async with connected(options) as agent:
        id = await agent.in_a_turn()
        for each in said:
            if each == "tool":
                agent.update("tool_call", toolCallId="t")
            else:
                agent.update("agent_message_chunk", each[0], messageId=each[1])
        agent.say(id=id, result={"stopReason": "end_turn"})
        assert (await agent.ending())["reply"] == reply
        assert "".join(each["text"] for each in agent.of("output")) == reply


@pytest.mark.parametrize("output", ["é" * 100_000, [{"line": "x" * 80}] * 5000], ids=type)
async def test_a_large_tool_update_keeps_its_fields(options, output):
    async with connected(options) as agent:
        await agent.in_a_turn()
        agent.update("tool_call_update", toolCallId="t", status="failed", rawOutput=output)
        event = agent.of("custom")[-1]
        assert (event["data"]["toolCallId"], event["data"]["status"]) == ("t", "failed")
        assert (event["truncated"], event["data"]["rawOutput"][:200]) == (True, output[:200])


@pytest.mark.parametrize(("last", "status"), [("systemError", "failed"), ("active", "completed")])
async def test_a_fault_of_the_model_fails_the_run_although_codex_ends_it(options, last, status):
    async with connected(options) as agent:
        id = await agent.in_a_turn()
        agent.update("agent_message_chunk", "I will check.", messageId="a")
        for each in ("systemError", last, "idle"):
            agent.update("session_info_update", _meta={"codex": {"threadStatus": {"type": each}}})
        agent.update("agent_message_chunk", "High demand.\n\n")
        agent.say(id=id, result={"stopReason": "end_turn"})
        run = await agent.ending()
        assert (run["status"], run["error"]) == (
            status,
            "High demand." if status == "failed" else None,
        )


async def test_a_turn_that_ends_at_a_refusal_is_not_tried_again(options):
    async with connected(options) as agent:
        id = await agent.in_a_turn()
        params = {"sessionId": "s", "options": [{"kind": "reject_once", "optionId": "no"}]}
        agent.say(id="p", method="session/request_permission", params=params)
        agent.say(id=id, result={"stopReason": "cancelled"})
        run = await agent.ending()
        assert (run["status"], run["result"]["permission_refused"]) == ("completed", True)


async def log_in(agent, **response):
    result = {"protocolVersion": 1, "authMethods": [{"id": "browser"}, {"id": "api-key"}]}
    initializing = asyncio.create_task(agent.client.initialize())
    await agent.answer("initialize", result=result)
    if response:
        request = await agent.hear("authenticate")
        assert request["params"] == {"methodId": "api-key"}
        agent.say(id=request["id"], **response)
    await initializing


async def test_an_agent_is_logged_in_or_the_error_says_how(options):
    async with connected(options, authMethod="api-key") as agent:
        await log_in(agent, result={})
        with pytest.raises(RpcError, match="with api-key failed: No key"):
            await log_in(agent, error={"message": "No key"})
    async with connected(options, authMethod="key") as agent:
        with pytest.raises(RpcError, match="authMethod key: use one of: browser, api-key"):
            await log_in(agent)
    async with connected(options) as agent:
        await log_in(agent)
        agent.send()
        await agent.answer("session/new", error={"code": -32000, "message": "Log in"})
        assert "authMethod to one of: browser, api-key" in (await agent.ending())["error"]


MODES = {"modes": {"availableModes": [{"id": "auto"}, {"id": "ask"}]}}
OPTION = {"id": "m", "category": "mode", "options": [{"options": [{"value": "ask"}]}]}


@pytest.mark.parametrize(
    ("offer", "method", "params"),
    [
        (MODES, "session/set_mode", {"modeId": "ask"}),
        ({}, "session/set_mode", {"modeId": "ask"}),
        (
            {"configOptions": [OPTION]},
            "session/set_config_option",
            {"configId": "m", "value": "ask"},
        ),
    ],
)
async def test_a_restored_session_has_its_mode_before_its_prompt(options, offer, method, params):
    async with connected(options, mode="ask") as agent:
        agent.context.notes.put("acp", {"0": "s"})
        await agent.greet(sessionCapabilities={"resume": {}})
        agent.send()
        await agent.answer("session/resume", result=offer)
        request = await agent.hear(method)
        assert request["params"] == {"sessionId": "s", **params}
        agent.say(id=request["id"], result={})
        await agent.hear("session/prompt")


async def test_a_session_without_the_mode_gets_no_prompt(options):
    async with connected(options, mode="asks") as agent:
        await agent.greet(sessionCapabilities={"resume": {}, "close": {}})
        agent.send()
        await agent.answer("session/new", result={"sessionId": "s", **MODES})
        await agent.answer("session/close", result={})
        assert "Set spec.acp.mode to one of: auto, ask." in (await agent.ending())["error"]


junk = st.recursive(
    st.none()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.just("\ud800"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=1), inner),
    max_leaves=3,
)


def shaped(**members):
    """An object with any of these members, each of which may be junk instead."""
    loose = {name: value | junk for name, value in members.items()}
    return st.fixed_dictionaries(loose) | st.fixed_dictionaries({}, optional=loose)


words = st.sampled_from(["s", "completed", "reject_once", "end_turn"])
kinds = st.sampled_from(["agent_message_chunk", "agent_thought_chunk", "tool_call", "plan"])
call = shaped(
    sessionUpdate=kinds, content=shaped(text=words), toolCallId=words, title=words, status=words
)
choices = st.lists(shaped(kind=words, optionId=words), max_size=2)
messages = shaped(
    id=st.integers(0, 4),
    method=st.sampled_from(["session/update", "session/request_permission"]),
    params=shaped(sessionId=st.just("s"), update=call, toolCall=call, options=choices),
) | shaped(id=st.just(3), result=shaped(stopReason=words), error=shaped(code=junk, data=junk))


@settings(deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(messages, max_size=8))
def test_messages_of_any_shape_end_the_run_once_and_leave_a_history_that_encodes(options, said):
    async def converse():
        async with connected(options) as agent:
            await agent.in_a_turn()
            for message in said:
                agent.say(**message)
        return agent

    agent = asyncio.run(converse())
    runs = Counter(run["run"] for run in agent.of("run"))  # the agent may have begun others
    assert set(runs.values()) == {2}
    codec.dumps(agent.events).encode()
