import json
import re
from pathlib import Path

import pytest

from agentsig.api import crd, urls
from agentsig.api.settings import Settings
from hack import generate

ROOT = Path(__file__).parents[2]


def test_generated_files_are_current():
    stale = [
        str(path.relative_to(ROOT))
        for path, text in generate.files().items()
        if path.read_text() != text
    ]
    assert not stale, "run `make generate`"


def fields(schema, path=""):
    for name, field in schema.get("properties", {}).items():
        yield f"{path}.{name}", field
        yield from fields(field.get("items", field), f"{path}.{name}")


@pytest.mark.parametrize(
    "definition", [crd.entity_crd(), crd.profile_crd()], ids=["entity", "profile"]
)
def test_every_field_is_described_and_none_that_is_inherited_has_a_default(definition):
    found = dict(fields(definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]))
    assert [path for path, field in found.items() if "description" not in field] == [".metadata"]
    assert {
        path for path, field in found.items() if "default" in field and path.startswith(".spec")
    } <= {".spec.signals", ".spec.replicas"}
    assert not [path for path in found if re.search("_|Uid", path)]


def test_a_revision_never_changes_between_releases():
    template = {"spec": {"containers": [{"name": "agent", "image": "agent:1"}]}}
    assert Settings(template=template).revision == "b009e7ab4b"
    assert (
        Settings(template=template, gracePeriodSeconds=30, pauseMode="Freeze").revision
        == "b009e7ab4b"
    )
    assert (
        Settings(template=template, protocol="ACP", acp={"port": 3000}, preStopSeconds=5).revision
        == "588d2c6e6c"
    )


def test_a_template_comes_back_as_it_was_given():
    odd = {"z": [1.0, 1e21, 2**63 - 1, None, "é\u2028😀", {"": {}}, -0.5, 1e-7], "a": True}
    settings = Settings(template=odd)
    assert settings.template.unpack() == settings.to_json()["template"] == odd
    assert settings.revision == "ffe69a10f1"
    deep = {"a": json.loads("[" * 500 + "]" * 500)}
    assert Settings(template=deep).template.unpack() == deep


def test_names_for_urls_never_change_between_releases():
    name = urls.entity_name("my_agent", "agent_1")
    assert (name, urls.profile_name("my_agent")) == ("my-agent-agent-1-61b8afee", "my-agent")
    assert urls.entity_name("my-agent", "agent_1") != name
    assert len(urls.entity_name("t" * 128, "i" * 128)) == 63
    assert urls.url_of(name, "my-agent", "/my_agent/agent_1") == "/my_agent/agent_1"
    assert urls.url_of("other", None, "/my_agent/agent_1") == "/agent/other"
