import pytest

from agentsig.cli.output.outcomes import summarize
from agentsig.client import Entity, Signal, SignalResult
from tests.stub_api import entity_json


@pytest.mark.parametrize(
    ("state", "condition", "said"),
    [
        ("Running", "Reconciling", "the pod will be replaced when"),
        ("Running", "Ready", "the pod was replaced"),
        ("Idle", "Ready", "it is Idle"),
    ],
)
def test_a_reload_says_whether_it_is_complete(state, condition, said):
    record = {"id": "x", "sequence": 1, "signal": "SIGHUP", "receivedAt": "2026-12-21T10:00:00Z"}
    record |= {"previousState": "Running", "newState": "Running", "outcome": "Applied"}
    status = {"state": state, "signals": [record], "observedGeneration": 1}
    status["conditions"] = [{"type": condition, "status": "True"}]
    entity = Entity(entity_json("a", status=status))
    result = SignalResult(id="x", signal=Signal.SIGHUP, entity=entity, reached=True)
    assert summarize(result).message.startswith(said)
