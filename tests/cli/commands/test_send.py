from types import SimpleNamespace

import pytest

from agentsig.cli.commands.messages.reply import ReplyFollower
from agentsig.client import Entity
from agentsig.client.gateway import Receipt
from tests.stub_api import entity_json


@pytest.mark.parametrize(("state", "noted"), [("Spawning", True), ("Running", False)])
async def test_a_wait_says_why_the_agent_has_not_started(capsys, state, noted):
    starting = {"type": "Reconciling", "status": "True", "reason": "PodStarting", "message": "Hm."}
    status = {"state": state, "observedGeneration": 1, "conditions": [starting]}

    async def resolve(_target):
        return Entity(entity_json("a", status=status))

    async def events(*_, **__):
        run = {"run": "r", "message": "m", "status": "completed", "reply": "done"}
        yield {"type": "run", "value": run}

    client, gateway = SimpleNamespace(resolve=resolve), SimpleNamespace(events=events)
    receipt = Receipt(id="m", url="/agent/a", duplicate=False, offset=0)
    await ReplyFollower(client, gateway, "a", receipt, "text").follow(None)
    said = capsys.readouterr()
    note = "Message m is queued, but a has not started yet. PodStarting: Hm.\n"
    assert (said.out, said.err) == ("done\n", note * noted)
