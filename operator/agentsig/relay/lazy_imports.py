"""Keeps out of the relay's memory the modules that its libraries import, but seldom or never use.

Importing such a module only finds it. Its code runs when one of its attributes is first read, so a
relay that does need it, as for TLS, gets all of it then. An annotation reads an attribute too, so
put one that names such a module in quotes.
"""

import sys
import time
from collections.abc import Sequence
from enum import StrEnum
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any


class _SSLSocket:
    """asyncio asks whether each socket is one. None can be until `ssl` has run."""


class _Header(StrEnum):
    """All that the NATS client needs of JetStream's API."""

    STATUS = "Status"
    DESCRIPTION = "Description"
    CONSUMER_STALLED = "Nats-Consumer-Stalled"


def _date_header(*, usegmt: bool) -> str:
    """All that `websockets` needs of `email`."""
    return time.strftime("%a, %d %b %Y %H:%M:%S GMT", time.gmtime())


# With the attributes that stand in for a module's own until it has run.
MODULES: dict[str, dict[str, Any]] = {
    "asyncio.sslproto": {},
    "email.utils": {"formatdate": _date_header},
    "importlib.metadata": {"version": lambda _: "unknown"},  # the client tells NATS its version
    "nats.js": {},
    "nats.js.api": {"Header": _Header},
    "ssl": {"SSLSocket": _SSLSocket},
}


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in MODULES else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    """`importlib.util.LazyLoader` has no stand-ins, and runs a module at its second import."""

    def exec_module(self, module: ModuleType) -> None:
        def first_use(attribute: str) -> Any:
            if attribute == "__path__":  # `from` asks whether it is a package
                raise AttributeError(attribute)
            if (submodule := f"{self.name}.{attribute}") in MODULES:
                return import_module(submodule)
            del vars(module)["__getattr__"]
            SourceFileLoader.exec_module(self, module)
            return getattr(module, attribute)

        vars(module).update(MODULES[self.name], __getattr__=first_use)


def install() -> None:
    """Call it before asyncio or any library is imported."""
    sys.meta_path.insert(0, _Finder)
    # Keep `hashlib` from loading OpenSSL, if Python has hashes of its own. A FIPS build has none.
    if find_spec("_sha1"):
        sys.modules.setdefault("_hashlib", None)  # type: ignore[arg-type]
