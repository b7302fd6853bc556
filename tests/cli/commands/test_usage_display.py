"""What `agentsig top` and `agentsig status` say of usage."""

import json

import pytest

from tests.stub_api import entity_json

DAY = {"window": "Day", "windowEnd": "2030-01-02T00:00:00Z"}
USAGE = {
    "budgeted": {"totalCost": "9.5", "totalTokens": 800, "cost": "2", "budgetCost": "2", **DAY}
    | {"tokens": 1200, "budgetTokens": 5000, "spent": True, "refusal": "cost is \x1b[31m-1"},
    "dear": {"totalCost": "10", "totalTokens": 5, "cost": "0.999999999", "budgetCost": "1"},
    "wordy": {"totalCost": "0.000000001", "totalTokens": 90000},
}


@pytest.fixture
def run(cli, api_server):
    statuses = {name: {"usage": usage} for name, usage in USAGE.items()} | {"silent": {}}
    unenforced = {"type": "LimitsEnforced", "status": "False", "reason": "NoUsageReported"}
    statuses["silent"]["conditions"] = [unenforced | {"message": "Report it."}]
    held = {"type": "Ready", "status": "True", "message": "Raise budget.cost."}
    statuses["budgeted"] |= {"observedGeneration": 1, "conditions": [held]}
    for name, status in statuses.items():
        api_server.objects["agententities"][name] = entity_json(name, status=status)
    return lambda *words, **options: cli(*words, "-s", api_server.url, **options)


def test_top_lists_who_spends_most_and_counts_the_silent(run):
    result = run("top")
    assert [" ".join(line.split()) for line in result.stdout.splitlines()] == [
        "NAME PROFILE STATE COST TOKENS USED BUDGET",
        "dear - Spawning 10.00 5 99% cost 0.999999999 of 1.00",
        "budgeted - Spawning 9.50 800 100% cost 2.00 of 2.00 and 1,200 of 5,000 tokens per day",
        "wordy - Spawning 0.000000001 90000 - -",
    ]
    assert "no budget and no usage: 1 of 4" in result.stderr
    assert "reported yet" not in result.stderr


def test_a_budget_with_no_reports_does_not_look_healthy(run, api_server):
    new = entity_json("new", status={"usage": {"budgetCost": "1"}})
    api_server.objects["agententities"]["new"] = new
    assert "no usage reported yet: 1. A budget counts only" in run("top").stderr
    assert "Usage:        none reported yet. A budget counts only" in run("status", "new").stdout


@pytest.mark.parametrize(
    ("order", "names"), [("tokens", ["wordy", "budgeted"]), ("Budget", ["budgeted", "dear"])]
)
def test_top_sorts_and_cuts(run, order, names):
    listed = json.loads(run("top", "--sort-by", order, "--limit", "2", "-o", "json").stdout)
    assert [each["name"] for each in listed] == names


def test_a_cost_in_a_document_is_a_plain_decimal_string(run):
    listed = json.loads(run("top", "-o", "json").stdout)
    assert [each["usage"]["total_cost"] for each in listed] == ["10", "9.5", "0.000000001"]


def test_status_has_the_figures_and_what_is_wrong_with_them(run):
    assert (
        "Note:         Raise budget.cost.\n"
        "Usage:        cost 9.50, 800 tokens in total\n"
        "Budget:       used up, cost 2.00 of 2.00 and 1,200 of 5,000 tokens per day, "
        "until 2030-01-02T00:00:00Z\n"
        "Bad report:   cost is \\x1b[31m-1\n"
    ) in run("status", "budgeted").stdout
    assert "Budget:" not in run("status", "wordy").stdout
    silent = run("status", "silent").stdout
    assert "Usage:" not in silent
    assert "Warning:      NoUsageReported: Report it." in silent
