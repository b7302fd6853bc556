"""What the chart's values can make of the operator's flags is refused before anything connects."""

import pytest
from typer.testing import CliRunner

from agentsig.cli.main import app
from agentsig.streams.connection import Key

URL = "--nats-url=nats://127.0.0.1:4222"
ACCOUNT = Key.make("account")


@pytest.mark.parametrize(
    ("flags", "content", "advice"),
    [
        (["--nats-url=127.0.0.1:4222"], "", "like tls://"),
        (["--nats-url=nats://127.0.0.1:4222,"], "", "like tls://"),
        (["--nats-url=nats://me:secret@127.0.0.1"], "", "like tls://"),
        ([URL, "--nats-ca-file=FILE"], "not PEM", "PEM certificate"),
        ([URL, "--nats-ca-file=FILE"], "é", "PEM certificate"),
        ([URL, "--nats-ca-file=FILE"], "", "is empty"),
        ([URL, "--nats-signing-key-file=FILE"], ACCOUNT.public, "not an NKey seed"),
        ([URL, "--nats-signing-key-file=FILE"], Key.make("user").seed, "starts with SA"),
        ([URL, "--nats-signing-key-file=FILE", "--nats-account=team"], ACCOUNT.seed, "56 char"),
        ([URL, f"--nats-account={ACCOUNT.public}"], "", "along with --nats-signing-key-file"),
        (["--nats-signing-key-file=FILE"], ACCOUNT.seed, "--nats-url"),
        ([URL, "--nats-cert-file=FILE"], "", "both or neither"),
        ([URL, "--nats-cert-file=FILE", "--nats-key-file=FILE"], "not PEM", "its own key, in PEM"),
        (["--nats-handshake-first"], "", "--nats-url"),
        ([URL, "--inbox-max-bytes=2GB"], "", "--inbox-max-bytes: '2GB' is not a size"),
        (["--relay-resources=[]"], "", "a JSON object"),
    ],
    ids=range(16),
)
def test_a_flag_that_cannot_work_is_refused_with_the_fix(tmp_path, mocker, flags, content, advice):
    mocker.patch("agentsig.controller.main.run", side_effect=AssertionError("it started"))
    (tmp_path / "file").write_text(content)
    words = [flag.replace("FILE", str(tmp_path / "file")) for flag in flags]
    result = CliRunner().invoke(app, ["operator", "--relay-image=relay", *words])
    assert result.exit_code == 2, result.output
    assert advice in " ".join(result.output.split())
    assert "secret" not in result.output
