"""In a pod, with no kubeconfig."""

import pytest

from agentsig.kube import ApiError, Login, login, service_account


@pytest.fixture
def mounted(no_kubeconfig, monkeypatch, tmp_path):
    monkeypatch.setattr(service_account, "_FOLDER", tmp_path)
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", "443")
    (tmp_path / "token").write_text("first\n")
    (tmp_path / "namespace").write_text("team")
    return tmp_path


@pytest.mark.parametrize(("host", "shown"), [("127.0.0.1", "127.0.0.1"), ("::1", "[::1]")])
async def test_the_server_and_the_namespace_are_the_pods(mounted, monkeypatch, host, shown):
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", host)
    source = await login.load(Login())
    assert (source.configuration.host, source.namespace) == (f"https://{shown}:443", "team")
    assert source.configuration.ssl_ca_cert == str(mounted / "ca.crt")


async def test_the_token_is_read_again_once_it_is_stale_or_refused(mounted):
    source = await login.load(Login())
    assert await source.authorization() == "Bearer first"
    assert "first" not in repr(source)
    (mounted / "token").write_text("second")
    source.expire()
    assert await source.authorization() == "Bearer second"
    (mounted / "token").unlink()
    source.expire()
    with pytest.raises(ApiError, match="token cannot be read"):
        await source.authorization()


async def test_a_pod_without_a_token_is_told_to_set_a_kubeconfig(mounted):
    (mounted / "token").unlink()
    with pytest.raises(ApiError, match="set KUBECONFIG"):
        await login.load(Login())
