"""Reads kubeconfig files as kubectl merges them, and picks one cluster and one user."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agentsig.kube.errors import ApiError

Section = dict[str, Any]

_PATHS = ("certificate-authority", "client-certificate", "client-key", "tokenFile")


@dataclass(frozen=True)
class Context:
    """What one context stands for. Every path in it is absolute."""

    cluster: Section
    user: Section
    namespace: str


class Kubeconfig:
    """The files of one $KUBECONFIG. The first that gives a name, or a current context, wins.

    Its errors quote no line of a file, since that may hold a token.
    """

    def __init__(self, paths: str) -> None:
        self.files: list[str] = []  # those that exist and hold something
        self._current = ""
        self._named: dict[str, dict[str, Section]] = {"cluster": {}, "user": {}, "context": {}}
        for path in filter(None, paths.split(os.pathsep)):
            file = Path(os.path.expanduser(path))
            if document := _read(file):
                self.files.append(str(file))
                try:
                    self._merge(document, file.absolute().parent)
                except (AttributeError, KeyError, TypeError):
                    cause = "it needs lists of clusters, users and contexts, each with a name"
                    raise unreadable(str(file), cause) from None

    def __str__(self) -> str:
        return os.pathsep.join(self.files)

    def context(self, name: str | None, cluster: str | None, user: str | None) -> Context:
        """The named or current context, with another cluster or user if given. "" is no user."""
        context = self._get("context", name or self._current)
        user = context.get("user") if user is None else user
        return Context(
            cluster=self._get("cluster", cluster or context.get("cluster", "")),
            user=self._get("user", user) if user else {},
            namespace=str(context.get("namespace") or "default"),
        )

    def _get(self, kind: str, name: object) -> Section:
        known = self._named[kind]
        if str(name) not in known:
            problem = f"no {kind} {name!r}" if name else f"no current {kind}"
            names = ", ".join(known) or "none"
            raise ApiError(0, f"{self} has {problem}; its {kind}s are: {names}")
        return known[str(name)]

    def _merge(self, document: Section, folder: Path) -> None:
        self._current = self._current or str(document.get("current-context") or "")
        for kind, known in self._named.items():
            for entry in document.get(f"{kind}s") or ():
                known.setdefault(str(entry["name"]), _resolved(entry.get(kind) or {}, folder))


def unreadable(where: str, cause: object) -> ApiError:
    return ApiError(0, f"cannot read the kubeconfig {where}: {cause}")


def _read(file: Path) -> Any:
    import yaml

    try:
        # Given bytes, YAML follows a byte order mark: PowerShell's `>` writes UTF-16.
        return yaml.safe_load(data := file.read_bytes())
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None
    except OSError as error:
        raise unreadable(str(file), error.strerror) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; replace its no-break spaces" if "\xa0".encode() in data else ""
        raise unreadable(str(file), f"line {line} is not YAML ({error.problem}){hint}") from None
    except yaml.YAMLError:
        raise unreadable(str(file), "it is not UTF-8 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise unreadable(str(file), error) from None


def _resolved(section: Section, folder: Path) -> Section:
    """Without what is empty, and with paths taken from the folder of their file."""
    section = {key: value for key, value in section.items() if value not in (None, "")}
    section |= {key: str(folder / section[key]) for key in _PATHS if key in section}
    # A command with no folder in it is looked for on $PATH.
    if os.path.dirname(command := section.get("exec", {}).get("command", "")):
        section["exec"] = section["exec"] | {"command": str(folder / command)}
    return section
