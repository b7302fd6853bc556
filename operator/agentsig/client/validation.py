"""Checks what a caller gives before any of it reaches a URL or the API server. No I/O."""

import difflib
import json
import re
import secrets
from typing import Any

from agentsig import api
from agentsig.client.errors import InvalidRequestError, NotFoundError, PayloadTooLargeError
from agentsig.client.values import Selection
from agentsig.kube import Json
from agentsig.lifecycle import limits
from agentsig.lifecycle.signals import Signal
from agentsig.lifecycle.states import State
from agentsig.link.codec import JsonBytes
from agentsig.names import REQUEST_ID, is_dns_label

_DNS_RULE = "at most 63 lower-case letters, digits and hyphens"

# Only to suggest a name: these numbers mean the same on every Unix.
_LIKELY = {
    **dict.fromkeys(("1", "RELOAD", "RESTART"), Signal.SIGHUP),
    **dict.fromkeys(("2", "INTERRUPT", "CANCEL"), Signal.SIGINT),
    **dict.fromkeys(("15", "TERMINATE", "QUIT"), Signal.SIGTERM),
    **dict.fromkeys(("PAUSE", "TSTP", "SUSPEND"), Signal.SIGSTOP),
    **dict.fromkeys(("RESUME", "CONTINUE"), Signal.SIGCONT),
    "9": Signal.SIGKILL,
}


def parse_signal(text: str) -> Signal:
    """A signal's name in any case, with or without SIG."""
    word = text.strip().upper().removeprefix("SIG")
    if f"SIG{word}" in Signal.__members__:
        return Signal(f"SIG{word}")
    word = word.lstrip("-").removeprefix("SIG")[:32]
    names = {name.removeprefix("SIG"): name for name in Signal} | _LIKELY
    close = [word] if word in names else []
    if word.isdigit():
        problem = "signals have names only, because their numbers differ between systems"
    else:
        problem = f"there is no signal {text[:32]!r}"
        close = difflib.get_close_matches(word, names, n=1)
    fix = f"did you mean {names[close[0]]}?" if close else f"use one of {', '.join(Signal)}"
    raise InvalidRequestError(f"{problem}; {fix}")


def parse_states(text: str) -> frozenset[State]:
    """The names of one or more states, in any case, with commas between them."""
    names = [each.strip() for each in text.split(",")]
    if wrong := [each for each in names if each.title() not in tuple(State)]:
        raise InvalidRequestError(
            f"{wrong[0][:32]!r} is not a state; use one of {', '.join(State)}"
        )
    return frozenset(State(each.title()) for each in names)


def signal_entry(
    signal: str,
    *,
    id: str | None = None,
    reason: str | None = None,
    sender: str | None = None,
    run: str | None = None,
    payload: Any = None,
) -> Json:
    """An entry for `spec.signals`."""
    if id is not None and not (len(id) <= limits.ID_LENGTH and re.fullmatch(REQUEST_ID, id)):
        raise InvalidRequestError(
            f"an id is 1 to {limits.ID_LENGTH} letters, digits and ._:@+=- and begins with a "
            "letter or a digit"
        )
    entry: Json = {"id": id or secrets.token_hex(8), "signal": parse_signal(signal)}
    for name, text, limit in (
        ("reason", reason, limits.REASON_LENGTH),
        ("sender", sender, limits.SENDER_LENGTH),
        ("run", run, limits.RUN_LENGTH),
    ):
        if text and len(text) > limit:
            raise InvalidRequestError(
                f"the {name} has {len(text)} characters; the maximum is {limit}"
            )
        if text:
            check_json(name, text, 8 * limit)
            entry[name] = text
    if payload is not None:
        check_json("payload", payload, limits.PAYLOAD_BYTES)
        entry["payload"] = payload
    return entry


def entity_name(text: str) -> str:
    if not is_dns_label(text):
        raise NotFoundError(f"no entity can be named {text[:80]!r}: a name is {_DNS_RULE}")
    return text


def dns_label(what: str, text: str) -> str:
    if not is_dns_label(text):
        raise InvalidRequestError(f"{text[:80]!r} is not a valid {what}: its name is {_DNS_RULE}")
    return text


def selectors(selection: Selection) -> dict[str, str]:
    fields = []
    if selection.name:
        fields.append(f"metadata.name={entity_name(selection.name)}")
    if selection.profile:
        fields.append(f"spec.profile={dns_label('profile', selection.profile)}")
    if selection.state:
        fields += _state_fields(parse_states(selection.state))
    if selection.with_pod:
        fields.append(api.HAS_POD)
    query = {"labelSelector": selection.selector, "fieldSelector": ",".join(fields)}
    return {name: value for name, value in query.items() if value}


def _state_fields(states: frozenset[State]) -> list[str]:
    """A field selector has no "or". An entity with no state yet counts as Spawning."""
    fields = [f"status.state!={each}" for each in State if each not in states]
    return fields if State.SPAWNING in states else [*fields, "status.state!="]


class RepeatedKeyError(ValueError):
    """A JSON or YAML object has a key twice. Its message follows the name of what was read."""


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """For `object_pairs_hook`. Left alone, a parser silently keeps the last value."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise RepeatedKeyError(f"has the key {key[:80]!r} twice")
        found[key] = value
    return found


def check_json(what: str, value: Any, most_bytes: int) -> None:
    """By the operator's rules. It stops at the limits, so a value that repeats itself is cheap."""
    encoder = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    text = bytearray()
    try:
        for piece in encoder.iterencode(value):
            text += piece.encode()
            if len(text) > most_bytes:
                break
        else:
            if JsonBytes(most_bytes).allows(json.loads(text)):
                return
    except UnicodeError:
        raise InvalidRequestError(f"the {what} has bytes that are not UTF-8") from None
    except (TypeError, ValueError) as error:
        raise InvalidRequestError(f"the {what} is not JSON: {error}") from None
    except RecursionError:
        text.clear()
    if len(text) > most_bytes:
        raise PayloadTooLargeError(
            f"the {what} is over {most_bytes // 1024} KiB; send a reference to the data instead"
        )
    raise InvalidRequestError(
        f"the {what} is over {limits.JSON_DEPTH} levels deep, or has an integer beyond 64 bits"
    )
