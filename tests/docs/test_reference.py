"""The tables that are written by hand agree with the code."""

import ast
import pkgutil
import re
from datetime import timedelta
from functools import reduce
from pathlib import Path

import pytest
import yaml

from agentsig.controller.telemetry import metrics
from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import SIGNALS
from agentsig.link import messages
from agentsig.relay.adapters.sdk import messages as sdk_messages
from tests.docs.pages import ROOT, page

SOURCE = ROOT / "operator/agentsig"
VALUES = yaml.safe_load((ROOT / "charts/agentsig/values.yaml").read_text())
UNITS = {"Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "days": 86400}

LIMITS = {
    row[3].strip("`"): row[1]
    for name in ("docs/limits.md", "docs/sdk-protocol.md")
    for row in page(name).rows
    if len(row) == 4 and row[1][:1].isdigit()
}


def numbers(text):
    found = re.findall(rf"(\d[\d,]*(?:\.\d+)?) ?({'|'.join(UNITS)})?", text)
    return [float(digits.replace(",", "")) * UNITS.get(unit, 1) for digits, unit in found]


def set_by(name):
    """What a chart value or a constant holds; for a module, its rates and its volumes' sizes."""
    if name.split(".")[0] in ("inbox", "history") or name.startswith("relay.resources."):
        return [numbers(str(reduce(dict.get, name.split("."), VALUES)))]
    value = pkgutil.resolve_name(f"agentsig.{name}")
    if isinstance(value, int | float | timedelta):
        return [[value.total_seconds() if isinstance(value, timedelta) else value]]
    source = Path(value.__file__).read_text()
    return [
        numbers(each)
        for each in re.findall(r'(?:TokenBucket\(|"sizeLimit": )(.*)', source.replace("_", ""))
    ]


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_is_what_the_code_says(name):
    assert numbers(LIMITS[name]) in set_by(name)


def test_every_limit_of_the_lifecycle_is_listed():
    in_the_schema = {"SIGNAL_RECORDS", "ID_LENGTH", "REASON_LENGTH", "SENDER_LENGTH", "RUN_LENGTH"}
    names = {name for name in vars(limits) if name.isupper()} - in_the_schema
    assert {f"lifecycle.limits.{name}" for name in names} - LIMITS.keys() == set()


@pytest.mark.parametrize(
    ("sentence", "name"),
    [
        ("unchanged for {} s", "controller.leader.lease.LEASE_SECONDS"),
        ("renews every {} s", "controller.leader.lease._RENEW_SECONDS"),
        ("stops acting {} s", "controller.leader.lease._ACT_SECONDS"),
        ("still differs {} s later", "controller.watch.resync._CATCH_UP_SECONDS"),
        ("every {} s, and fetches", "controller.watch.resync.RESYNC_SECONDS"),
        ("failing for {} s", "controller.replica._UNHEALTHY_SECONDS"),
        ("from memory within {} s", "controller.leader.keys._RESTORE_SECONDS"),
        ("| an agent's pod | {} |", "link.contract.PORT"),
    ],
)
def test_the_operators_times(sentence, name):
    text = " ".join(page("docs/operations.md").text.split())
    assert sentence.format(pkgutil.resolve_name(f"agentsig.{name}")) in text


def words_given_to(callees, *folders):
    """The CamelCase literals among the arguments of those calls."""
    words = set()
    for path in (path for folder in folders for path in (SOURCE / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in callees:
                words |= {each.value for each in node.args if isinstance(each, ast.Constant)}
    return {word for word in words if re.fullmatch("([A-Z][a-z]+)+", str(word))}


def details():
    """Those that the decision gives, and those that a relay answers with."""
    decided = (SOURCE / "lifecycle/admission.py").read_text()
    answered = words_given_to({"Answer", "issue", "amend"}, "lifecycle", "relay")
    return {*re.findall(r'Outcome\.\w+, "(\w+)"', decided), *answered}


def message_types(*codecs):
    return {name for codec in codecs for name in codec.classes}


def series():
    own = (each for each in vars(metrics).values() if hasattr(each, "_labelnames"))
    families = [family for metric in own for family in metric.describe()]
    families += metrics.EntityCollector(list).collect()
    return {each.name + ("_total" if each.type == "counter" else "") for each in families}


def alerts():
    (group,) = yaml.safe_load((ROOT / "charts/agentsig/files/alerts.yaml").read_text())["groups"]
    return {rule["alert"] for rule in group["rules"]}


NAMES = {
    "condition reasons": (
        "fields troubleshooting",
        words_given_to({"Problem", "TemplateError"}, "lifecycle", "controller"),
    ),
    "details": ("signals", details()),
    "state reasons": ("signals", {traits.reason for traits in SIGNALS.values()} - {""}),
    "gap causes": ("history", words_given_to({"record_gap", "_unreadable"}, "relay")),
    "link messages": ("link", message_types(messages.TO_RELAY, messages.TO_OPERATOR)),
    "SDK messages": ("sdk-protocol", message_types(sdk_messages.TO_AGENT, sdk_messages.FROM_AGENT)),
    "metrics": ("operations", series()),
    "alerts": ("operations", alerts()),
}


@pytest.mark.parametrize("kind", NAMES)
def test_every_name_is_explained(kind):
    where, names = NAMES[kind]
    assert names
    assert (
        names - {span for each in where.split() for span in page(f"docs/{each}.md").spans} == set()
    )
