"""Finds the cluster and the credentials, as kubectl would.

`kubeconfig` picks them and `exec_plugin` may fetch them. The Kubernetes client then turns them into
a header and certificate files. It is slow to import, so that waits until it is needed. A pod's
`service_account` does without it.
"""

import asyncio
import os
import ssl
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from agentsig.kube.errors import ApiError
from agentsig.kube.exec_plugin import ExecPlugin
from agentsig.kube.kubeconfig import Kubeconfig, Section, unreadable
from agentsig.kube.service_account import ServiceAccount

TIMEOUT_SECONDS = 15
REFRESH_SECONDS = 60  # how long credentials are kept that do not say when they expire

_OWN_CREDENTIALS = {"token", "tokenFile", "client-certificate", "client-certificate-data"}


@dataclass(frozen=True)
class Credentials:
    """Where the API server is and how to log in, at one moment."""

    server: str
    ca_path: str | None
    insecure: bool
    authorization: str | None
    certificate_path: str | None
    private_key_path: str | None


@dataclass(frozen=True, kw_only=True)
class Login:
    """Which cluster, and as whom: kubectl's flags. What is left out comes from the kubeconfig."""

    kubeconfig: str | os.PathLike[str] | None = None
    context: str | None = None
    cluster: str | None = None
    user: str | None = None
    server: str | None = None
    token: str | None = field(default=None, repr=False)
    certificate_authority: str | os.PathLike[str] | None = None
    insecure_skip_tls_verify: bool = False
    as_user: str | None = None
    as_groups: Sequence[str] = ()
    request_timeout: float = TIMEOUT_SECONDS


def tls_context(configuration: Any, with_certificate: bool) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=configuration.ssl_ca_cert)
        if with_certificate and configuration.cert_file:
            context.load_cert_chain(configuration.cert_file, configuration.key_file)
    except OSError as error:
        raise ApiError(0, f"the cluster's certificate or yours cannot be read: {error}") from None
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # kubectl takes older authorities too
    if not configuration.verify_ssl:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context


@dataclass
class CredentialSource:
    """Owns the loaded configuration, and reloads it so that a token never goes stale."""

    login: Login
    configuration: Any
    namespace: str = "default"
    reload: Callable[[], Awaitable[float]] | None = None  # gives the seconds until it is due again
    stale_at: float = 0
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    async def authorization(self) -> str | None:
        if self.login.token:
            return f"Bearer {self.login.token.strip()}"
        await self.refresh()
        bearer = (await self.configuration.auth_settings()).get("BearerToken")
        return str(bearer["value"]).strip() if bearer else None

    async def refresh(self) -> None:
        async with self.lock:
            if self.reload and time.monotonic() >= self.stale_at:
                seconds = await self.reload()
                self.stale_at = time.monotonic() + seconds

    def expire(self) -> None:
        """The API server has refused the credentials, so the next request gets new ones."""
        self.stale_at = 0


async def load(login: Login) -> CredentialSource:
    """Read the kubeconfig, or else the pod's service account, and apply the login's flags."""
    named = os.fspath(login.kubeconfig or os.environ.get("KUBECONFIG") or "~/.kube/config")
    if (kubeconfig := Kubeconfig(named)).files:
        source = CredentialSource(login, _blank_configuration())
        await _use_kubeconfig(source, kubeconfig)
    elif login.kubeconfig or login.context:
        raise ApiError(0, f"there is no kubeconfig at {named}")
    elif login.server:
        source = CredentialSource(login, _blank_configuration())
    elif account := ServiceAccount.of_this_pod():
        source = CredentialSource(login, account, account.namespace, partial(_reread, account))
    else:
        raise ApiError(0, f"there is no kubeconfig at {named}; set KUBECONFIG")
    _apply_flags(source.configuration, login)
    return source


def _blank_configuration() -> Any:
    from kubernetes.aio import client

    return client.Configuration()


async def _reread(account: ServiceAccount) -> float:
    account.read_token()
    return REFRESH_SECONDS


def _url(server: str) -> str:
    return (server if "://" in server else f"https://{server}").rstrip("/")


def _apply_flags(configuration: Any, login: Login) -> None:
    if login.server:
        configuration.host = _url(login.server)
    if login.token:  # or the API server would go by the certificate
        configuration.cert_file = configuration.key_file = None
    if login.certificate_authority:
        configuration.ssl_ca_cert = os.fspath(login.certificate_authority)
    if login.insecure_skip_tls_verify:
        configuration.verify_ssl = False


async def _use_kubeconfig(source: CredentialSource, kubeconfig: Kubeconfig) -> None:
    login = source.login
    user_name = "" if login.token else login.user or None
    context = kubeconfig.context(login.context, login.cluster, user_name)
    cluster, user = _with_flags(context.cluster, login), context.user
    source.namespace = context.namespace

    async def reload() -> float:
        try:
            # As in kubectl, a plugin is not run for a user who has a token or a certificate.
            if "exec" in user and not user.keys() & _OWN_CREDENTIALS:
                fetched, seconds = await ExecPlugin(user["exec"], cluster).run(REFRESH_SECONDS)
            else:
                fetched, seconds = {k: v for k, v in user.items() if k != "exec"}, REFRESH_SECONDS
            await _configure(source.configuration, cluster, fetched)
        except ApiError:
            raise
        except KeyError as error:
            raise unreadable(str(kubeconfig), f"the field {error} is missing") from None
        except Exception as error:  # the library raises whatever a broken file leads to
            raise unreadable(str(kubeconfig), error) from None
        _apply_flags(source.configuration, login)
        return seconds

    source.reload = reload
    await source.refresh()


def _with_flags(cluster: Section, login: Login) -> Section:
    """A credential plugin is told of the cluster that will really be called."""
    cluster = dict(cluster)
    if login.server:
        cluster["server"] = login.server
    if login.insecure_skip_tls_verify:
        cluster["insecure-skip-tls-verify"] = True
    if login.certificate_authority:
        cluster.pop("certificate-authority-data", None)
        cluster["certificate-authority"] = os.path.abspath(login.certificate_authority)
    return cluster


async def _configure(configuration: Any, cluster: Section, user: Section) -> None:
    from kubernetes.aio.config import kube_config

    chosen = {
        "contexts": [{"name": "chosen", "context": {"cluster": "chosen", "user": "chosen"}}],
        "clusters": [{"name": "chosen", "cluster": cluster | {"server": _url(cluster["server"])}}],
        "users": [{"name": "chosen", "user": user}],
    }
    loader: Any = kube_config.KubeConfigLoader(chosen, "chosen")
    await loader.load_and_set(configuration)
