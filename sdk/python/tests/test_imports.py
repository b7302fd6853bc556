import subprocess
import sys


def test_an_agent_in_a_pod_starts_without_the_slow_modules():
    program = (
        "import sys, asyncio; before = set(sys.modules); import agentsig_sdk._pod.host; "
        "print(*sys.modules.keys() - before)"
    )
    added = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "agentsig_sdk" in added
    assert not added & {"agentsig_sdk._terminal", "argparse", "datetime", "pathlib", "uuid"}
