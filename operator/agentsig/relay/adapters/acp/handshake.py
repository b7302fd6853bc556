"""Opens a connection: agrees on the version, learns what the agent can do, and logs it in."""

import asyncio
from typing import Any

from agentsig import __version__
from agentsig.relay.adapters.acp.rpc import Json, Rpc, RpcError, lookup, members

VERSION = 1
_LOGIN_REQUIRED = -32000
_LOGIN_SECONDS = 60
# A sidecar can serve neither the agent's files nor a terminal. Without `notices`, agents put their
# warnings into the reply.
_CAPABILITIES: Json = {"session": {"notices": {}}}


async def perform(rpc: Rpc, auth_method: str | None) -> Json:
    """Gives what is to be remembered of this agent. Raises RpcError."""
    answer = await rpc.call(
        "initialize",
        protocolVersion=VERSION,
        clientCapabilities=_CAPABILITIES,
        clientInfo={"name": "agentsig", "version": __version__},
    )
    if (version := lookup(answer, "protocolVersion")) != VERSION:
        raise RpcError(f"It uses version {version!r:.20} of ACP, and the relay {VERSION}.")
    auth_methods = members(lookup(answer, "authMethods"), "id")
    if auth_method:
        await _authenticate(rpc, auth_method, auth_methods)
    can = lookup(answer, "agentCapabilities")
    offered = {
        "session/resume": _offers(can, "resume"),
        "session/load": lookup(can, "loadSession") is True,
    }
    return {
        "restorers": [method for method in offered if offered[method]],
        "closes": _offers(can, "close"),
        "login_advice": _advice(auth_method, auth_methods),
    }


def explain(error: RpcError, known: Json) -> str:
    """The error, with what to do about it if it asks for a login."""
    advice = known.get("login_advice") if error.code == _LOGIN_REQUIRED else None
    return f"{error} {advice}" if advice else str(error)


async def _authenticate(rpc: Rpc, method: str, offered: list[str]) -> None:
    if method not in offered:
        choice = (
            f"use one of: {', '.join(offered)}"
            if offered
            else "remove that field, because the agent offers no method"
        )
        raise RpcError(f"It does not offer the spec.acp.authMethod {method}: {choice}."[:1024])
    try:
        async with asyncio.timeout(_LOGIN_SECONDS):
            await rpc.call("authenticate", methodId=method)
    except TimeoutError:
        raise RpcError(
            f"No answer to authenticate in {_LOGIN_SECONDS} s. "
            "Set spec.acp.authMethod to a non-interactive method."
        ) from None
    except RpcError as error:
        raise RpcError(f"authenticate with {method} failed: {error}") from None


def _advice(used: str | None, offered: list[str]) -> str:
    advice = "If it needs a login, give it a valid key"
    if offered and not used:
        advice += f", and if necessary set spec.acp.authMethod to one of: {', '.join(offered):.256}"
    return f"{advice}."


def _offers(capabilities: Any, name: str) -> bool:
    return isinstance(lookup(capabilities, "sessionCapabilities", name), dict)
