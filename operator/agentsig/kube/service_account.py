"""The credentials that kubelet mounts into a pod.

The Kubernetes client can read them too, but importing it would cost each server 10 MiB.
"""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from agentsig.kube.errors import ApiError

_FOLDER = Path("/var/run/secrets/kubernetes.io/serviceaccount")


@dataclass
class ServiceAccount:
    """Holds the token as it was last read. It has what we use of the client's `Configuration`."""

    host: str
    ssl_ca_cert: str
    namespace: str
    verify_ssl: bool = True
    cert_file: None = None
    key_file: None = None
    proxy: None = None
    tls_server_name: None = None
    _token: str = field(default="", repr=False)

    @classmethod
    def of_this_pod(cls) -> Self | None:
        """None outside a pod, and in one that has no token."""
        host, port = (os.environ.get(f"KUBERNETES_SERVICE_{each}") for each in ("HOST", "PORT"))
        if not (host and port and os.path.isfile(_FOLDER / "token")):
            return None
        named = _FOLDER / "namespace"
        return cls(
            host=f"https://[{host}]:{port}" if ":" in host else f"https://{host}:{port}",
            ssl_ca_cert=str(_FOLDER / "ca.crt"),
            namespace=named.read_text().strip() if named.exists() else "default",
        )

    def read_token(self) -> None:
        """kubelet replaces it before it expires."""
        try:
            self._token = (_FOLDER / "token").read_text().strip()
        except OSError as error:
            raise ApiError(0, f"the service account's token cannot be read: {error}") from None

    async def auth_settings(self) -> dict[str, dict[str, str]]:
        return {"BearerToken": {"value": f"Bearer {self._token}"}}
