"""`make bench`: runs the named benchmarks, or the usual ones, and reports against the targets."""

import argparse
import importlib
import json
import sys
import time

from benchmarks import report
from benchmarks.agents import Samples
from benchmarks.cgroups import daemons_grouped
from hack.testbed.cluster import ROOT, Cluster
from hack.testbed.waiting import until

# With the minutes that each takes on two cores.
BENCHMARKS = {
    "signals": 2.5,
    "throughput": 3,
    "kills": 2,
    "starts": 2.3,
    "pauses": 1.5,
    "drains": 3,
    "inbox": 1.5,
    "limits": 1.5,
    "failover": 2,
    "sdk": 0.2,
    "cli": 2,
    "gateway": 1,
    "dashboard": 1,
    "scale": 10,
    "growth": 10,
}
ON_REQUEST = {"growth"}  # its fleet takes many more minutes to delete, so it also runs last
RESULTS = ROOT / ".cluster/benchmarks"


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(BENCHMARKS)}")
    parser.add_argument(
        "--publish", action="store_true", help="only write the last results to docs/"
    )
    given = parser.parse_args()
    if unknown := set(given.names) - BENCHMARKS.keys():
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    if given.publish:
        kept = {path.stem: json.loads(path.read_text()) for path in RESULTS.glob("*.json")}
        if missing := " ".join(name for name in BENCHMARKS if name not in kept):
            parser.error(f'the page would lose rows; first run make bench ARGS="{missing}"')
        report.publish(kept)
        return

    RESULTS.mkdir(exist_ok=True)
    cluster, results = Cluster(), dict[str, Samples]()
    names = given.names or [name for name in BENCHMARKS if name not in ON_REQUEST]
    for name in sorted(names, key=ON_REQUEST.__contains__):
        print(f"==> {name} (about {BENCHMARKS[name]} minutes)", file=sys.stderr)
        began = time.monotonic()
        until(lambda: _cleared(cluster), "the last namespaces to go", timeout=900, interval=1)
        with daemons_grouped(), cluster.namespace("bench") as namespace:
            results[name] = importlib.import_module(f"benchmarks.{name}").measure(
                cluster, namespace
            )
        (RESULTS / f"{name}.json").write_text(json.dumps(results[name]))
        print(report.series_table(results[name]), flush=True)
        print(f"    took {time.monotonic() - began:.0f} s", file=sys.stderr)
    print(report.targets_table(results))


def _cleared(cluster: Cluster) -> bool:
    """Deleting one benchmark's fleet would slow the next one down."""
    listed = cluster.call("GET", "/api/v1/namespaces")["items"]
    return all(each["status"]["phase"] == "Active" for each in listed)


main()
