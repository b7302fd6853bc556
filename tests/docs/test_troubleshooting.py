"""The words that troubleshooting.md tells users to search for are words that they can see."""

import ast
import re
from functools import cache

import pytest

from agentsig.lifecycle.states import State
from tests.docs.pages import ROOT, page

FROM_KUBERNETES = {
    "CrashLoopBackOff",
    "CreateContainerConfigError",
    "ErrImagePull",
    "ImagePullBackOff",
    "cannot patch resource",
    "cost in body must be of type integer,string",
    'no kind "AgentEntity" is registered',
}

QUOTED = sorted(
    {
        span
        for row in page("docs/troubleshooting.md").rows
        for cell in (row[0], *row[3:])  # the fourth column has the Stalled reasons
        for span in re.findall("`(.+?)`", cell)
    }
    - FROM_KUBERNETES
)


def strings(node):
    """Every string but the docstrings, with `{}` for each value in an f-string."""
    match node:
        case ast.Expr(value=ast.Constant()):
            return
        case ast.Constant(value=str(text)):
            yield text
        case ast.JoinedStr(values=parts):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in parts)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from strings(child)


@cache
def messages():
    """One in each line."""
    found = [f"Entity{state}" for state in State]
    for path in (ROOT / "operator/agentsig").rglob("*.py"):
        found += strings(ast.parse(path.read_text()))
    found += [path.read_text() for path in (ROOT / "charts/agentsig/templates").iterdir()]
    return "\n".join(found)


def is_ours(quote):
    """`...` stands for a part of the message that varies."""
    pattern = ".*".join(re.escape(part) for part in quote.split(" ... "))
    pattern = re.sub("^(Pod|Claim)(?=NameTaken)", "{}", pattern)  # the source fills in the kind
    return re.search(rf"{pattern}\b", messages()) is not None


@pytest.mark.parametrize("quote", QUOTED)
def test_a_quoted_message_is_in_the_source(quote):
    assert is_ours(quote)


def test_a_message_that_was_reworded_is_noticed():
    assert "the inbox of ... is full" in QUOTED
    assert not is_ours("the inbox of ... has no room")
