"""YAML that means what it would in JSON, and drops nothing that may have been meant as text.

`no`, `1:30`, `007`, `+49` and dates stay text, and so does every key. What YAML would silently take
out of a value, such as ` #41`, `&more` or the last digit of `1.10`, is refused.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from typing import Any

import yaml

_TAG = "tag:yaml.org,2002:"
_WHOLE = "-?(?:0|[1-9][0-9]*)"
_SCALARS = {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": _WHOLE,
    "float": rf"{_WHOLE}(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?",
    "merge": "<<",
}
# Text copied from a web page has these where its spaces were, and YAML takes them for letters.
_FALSE_SPACE = re.compile(r"^ *(?:[-\w]+:|-)?(\xa0)", re.MULTILINE)
_COLLECTIONS = (
    *(yaml.BlockMappingStartToken, yaml.BlockSequenceStartToken),
    *(yaml.FlowMappingStartToken, yaml.FlowSequenceStartToken),
)


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + tag, re.compile(f"(?:{form})$")) for tag, form in _SCALARS.items()]
    }


def is_meant(text: str) -> bool:
    """Whether it is a mapping or a list, even a broken one, or one quoted or boolean value."""
    if _FALSE_SPACE.search(text) or re.fullmatch(f"'([^']|'')*'|{_SCALARS['bool']}", text.strip()):
        return True
    try:
        return any(isinstance(token, _COLLECTIONS) for token in yaml.scan(text))
    except yaml.YAMLError:
        return re.search(r":\s", text) is not None


def check_number(text: str) -> None:
    """Refuses `1.10` and `1234e56`, which are as likely a version or a commit as a number."""
    if not re.fullmatch(_SCALARS["float"], text) or re.fullmatch(_WHOLE, text):
        return
    number = repr(float(text))
    if re.fullmatch(r"-?[0-9]+\.[0-9]+0|[0-9]{2,}e[0-9]+", text) or (
        "e" not in text.lower() and Decimal(text) != Decimal(number)
    ):
        typed = text[:40]
        raise ValueError(f'has {typed}, which would become {number}; write that, or "{typed}"')


def load(
    text: str, check_keys: Callable[[list[tuple[str, Any]]], object], *, comments: bool
) -> Any:
    """Raises ValueError, with words that follow "the payload"."""
    try:
        if "\xa0" in text:
            _check_spaces(text)
        tokens = list(yaml.scan(text))
        _check_comments(text, tokens, comments)
        _check_prefixes(tokens)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            raise ValueError("has only comments")
        _check(root, check_keys, set())
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        cause = " ".join(filter(None, (error.context, error.problem)))
        raise ValueError(f"is neither JSON nor YAML{place}: {cause}") from None
    except (yaml.YAMLError, KeyError, AttributeError) as error:  # the last two: a tag's bad value
        raise ValueError(f"is neither JSON nor YAML: {' '.join(str(error).split())}") from None


def _check_spaces(text: str) -> None:
    quoted: set[int] = set()
    with suppress(yaml.YAMLError):
        for token in yaml.scan(text):
            if isinstance(token, yaml.ScalarToken) and not token.plain:
                quoted.update(range(token.start_mark.index, token.end_mark.index))
    for found in _FALSE_SPACE.finditer(text):
        if found.start(1) not in quoted:
            line, column = text.count("\n", 0, found.start()) + 1, len(found[0])
            raise ValueError(
                f"has a no-break space at line {line}, column {column}; type a normal space"
            )


def _check_comments(text: str, tokens: list[Any], allowed: bool) -> None:
    """Where comments are allowed, one that follows a value must have a space after its `#`."""
    for token, following in pairwise(tokens):
        between = text[token.end_mark.index : following.start_mark.index]
        plain = isinstance(token, yaml.ScalarToken) and token.plain
        # After a number, a quote or a bracket, nobody means it as a part of the value.
        open_ended = isinstance(token, yaml.ValueToken | yaml.BlockEntryToken) or (
            plain and not re.fullmatch("|".join(_SCALARS.values()), token.value)
        )
        found = re.match(r"[ \t]*(#[^\s#].*)" if allowed else r"\s*(#.*)", between)
        if found and (open_ended or not allowed):
            raise ValueError(
                f"would lose {found[1].strip()[:40]!r} at line {token.end_mark.line + 1} as a YAML "
                "comment; put the value in quotes"
                + (", or a space after the # of a comment" if allowed else "")
            )


def _check_prefixes(tokens: list[Any]) -> None:
    """YAML takes `&word` and `!` off the front of a value."""
    used = {token.value for token in tokens if isinstance(token, yaml.AliasToken)}
    for token, following in pairwise(tokens):
        if isinstance(token, yaml.TagToken) and token.value == (None, "!"):
            lost = "!"
        elif isinstance(token, yaml.AnchorToken) and token.value not in used:
            lost = "" if isinstance(following, _COLLECTIONS) else f"&{token.value}"
        else:
            continue
        if lost:
            line = token.start_mark.line + 1
            raise ValueError(f"would lose {lost!r} at line {line} to YAML; put the value in quotes")


def _check(
    node: yaml.Node, check_keys: Callable[[list[tuple[str, Any]]], object], seen: set[int]
) -> None:
    if node.tag == _TAG + "float":
        check_number(str(node.value))
    if id(node) in seen or isinstance(node, yaml.ScalarNode):
        return
    seen.add(id(node))
    children = node.value
    if isinstance(node, yaml.MappingNode):
        keys = [(key, value) for key, value in node.value if isinstance(key, yaml.ScalarNode)]
        check_keys([(key.value, value) for key, value in keys])
        for key, value in keys:
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
            # What is left of {"a":1} when a shell has eaten its quotes.
            if ":" in key.value and not key.style and node.flow_style and value.value == "":
                raise ValueError(
                    f"has {key.value!r} with no value; if the shell removed its quotes, use @file"
                )
        children = [value for _, value in node.value]
    for child in children:
        _check(child, check_keys, seen)
