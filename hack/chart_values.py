"""Makes the chart's schema and its values reference from the comments in values.yaml.

A mapping is a section, which admits only the keys it shows, unless it is empty or its comment sets
`+additionalProperties`. Everything else is a value, and must have a comment.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).parent.parent
VALUES = ROOT / "charts/agentsig/values.yaml"
SCHEMA = ROOT / "charts/agentsig/values.schema.json"
MANUAL = ROOT / "charts/agentsig/README.md"

TABLE = re.compile(r"(?<=<!-- values: make generate -->\n).*?(?=<!-- end -->)", re.DOTALL)
COMPONENTS = ("operator", "relay", "gateway", "nats")
TYPES = {bool: "boolean", int: "integer", str: "string", list: "array", dict: "object"}


@dataclass(frozen=True)
class Setting:
    path: tuple[str, ...]
    default: Any
    description: str
    keywords: dict[str, Any]
    children: list["Setting"]


def parse(text: str) -> list[Setting]:
    document = yaml.compose(text)
    assert isinstance(document, yaml.MappingNode)
    return list(_settings(document, yaml.safe_load(text), text.splitlines(), ()))


def _settings(
    mapping: yaml.MappingNode, defaults: dict[str, Any], lines: list[str], parent: tuple[str, ...]
) -> Iterator[Setting]:
    for key, node in mapping.value:
        path, default = (*parent, key.value), defaults[key.value]
        description, keywords = _comment_above(key.start_mark.line, lines)
        is_section = isinstance(default, dict) and "additionalProperties" not in keywords
        children = list(_settings(node, default, lines, path)) if is_section else []
        if not (description or children):
            raise ValueError(f"{'.'.join(path)} needs a comment above it in values.yaml")
        if type(default) not in TYPES:
            raise ValueError(f'{".".join(path)} needs a default that shows its type, such as ""')
        yield Setting(path, default, description, keywords, children)


def _comment_above(line: int, lines: list[str]) -> tuple[str, dict[str, Any]]:
    upwards = takewhile(lambda text: text.lstrip().startswith("#"), reversed(lines[:line]))
    comment = [text.lstrip("# ") for text in upwards][::-1]
    keywords = yaml.safe_load("\n".join(text[1:] for text in comment if text.startswith("+")))
    return " ".join(text for text in comment if not text.startswith("+")), keywords or {}


def schema(settings: list[Setting]) -> dict[str, Any]:
    properties = {setting.path[-1]: _property(setting) for setting in settings}
    return {"type": "object", "additionalProperties": False, "properties": properties}


def _property(setting: Setting) -> dict[str, Any]:
    described = {"description": setting.description} if setting.description else {}
    if setting.children:
        return described | schema(setting.children)
    return described | {"type": TYPES[type(setting.default)]} | setting.keywords


def _values(settings: list[Setting]) -> Iterator[Setting]:
    for setting in settings:
        yield from _values(setting.children) if setting.children else [setting]


def _tables(settings: list[Setting]) -> str:
    """A value that is the same in several components gets one row, in a table of such values."""
    names: dict[tuple[tuple[str, ...], str], list[str]] = {}
    for value in _values(settings):
        default = yaml.safe_dump([value.default], default_flow_style=True, width=1000)[1:-2]
        choices = ", ".join(f"`{choice}`" for choice in value.keywords.get("enum", []) if choice)
        meaning = f"{value.description} One of {choices}." if choices else value.description
        path = value.path[1:] if value.path[0] in COMPONENTS else value.path
        names.setdefault((path, f"`{default}` | {meaning}"), []).append(f"`{'.'.join(value.path)}`")
    single = shared = "| Value | Default | Meaning |\n| --- | --- | --- |\n"
    for (_, cells), alike in names.items():
        row = f"| {', '.join(alike)} | {cells} |\n"
        if len(alike) == 1:
            single += row
        else:
            shared += row
    return f"{single}\n### Values that several components have\n\n{shared}"


def generated() -> dict[Path, str]:
    """What each generated file should hold."""
    settings = parse(VALUES.read_text())
    document = {"$schema": "http://json-schema.org/draft-07/schema#"} | schema(settings)
    manual, found = TABLE.subn(lambda _: _tables(settings), MANUAL.read_text())
    if not found:
        raise ValueError(f"{MANUAL.name} has lost the comments that mark its table of values")
    return {SCHEMA: json.dumps(document, indent=2) + "\n", MANUAL: manual}


if __name__ == "__main__":
    for file, content in generated().items():
        file.write_text(content)
