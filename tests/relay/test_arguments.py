import subprocess
import sys

import pytest

from agentsig.relay import arguments


@pytest.mark.parametrize(
    ("flag", "variable", "seconds"),
    [
        (None, None, 30),
        (None, "", 30),
        (None, "45", 45),
        (None, "2m", 120),
        (None, " 1.5H\r\n", 5400),
        ("10s", "2m", 10),
        ("0", "2m", 0),
    ],
)
def test_the_grace_comes_from_the_flag_then_the_variable(monkeypatch, flag, variable, seconds):
    monkeypatch.delenv("GRACE_PERIOD", raising=False)
    if variable is not None:
        monkeypatch.setenv("GRACE_PERIOD", variable)
    assert (
        arguments.parse(["POSIX"], [f"--grace-period={flag}"] if flag else []).grace_period
        == seconds
    )


def test_a_bad_duration_names_the_fix(monkeypatch, capsys):
    monkeypatch.setenv("GRACE_PERIOD", "soon")
    with pytest.raises(SystemExit):
        arguments.parse(["POSIX"], [])
    assert "write it like 45, 30s, 5m or 1h30m" in capsys.readouterr().err


def test_outside_a_pod_the_relay_says_so():
    done = subprocess.run([sys.executable, "-m", "agentsig.relay"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "only in a pod that the operator created" in done.stderr
