"""What `make cluster-up` promises the other tests, checked without the operator."""

import json
import subprocess
import uuid
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CLUSTER = ROOT / ".cluster"
LOCKED_DOWN = {"runAsUser": 4321, "readOnlyRootFilesystem": True}

pytestmark = pytest.mark.cluster


def kubectl(*arguments, stdin=None):
    command = [CLUSTER / "bin/kubectl", "--kubeconfig", CLUSTER / "kubeconfig", *arguments]
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=150)
    assert result.returncode == 0, result.stderr
    return result.stdout


class Namespace:
    def __init__(self):
        self.name = f"tooling-{uuid.uuid4().hex[:8]}"

    def create(self, kind, name, spec):
        manifest = {"apiVersion": "v1", "kind": kind, "metadata": {"name": name}, "spec": spec}
        kubectl("-n", self.name, "create", "-f", "-", stdin=json.dumps(manifest))

    def output(self, image, script, security=LOCKED_DOWN, claim=None):
        """What a shell script prints in a pod of its own."""
        name = f"pod-{uuid.uuid4().hex[:8]}"
        registry = CLUSTER / "registry"
        prefix = registry.read_text().strip() if registry.exists() else "localhost"
        container = {
            "name": "main",
            "image": f"{prefix}/agentsig-{image}:dev",
            "command": ["sh", "-c", f"{script}; true"],
            "securityContext": security,
            "volumeMounts": [{"name": "work", "mountPath": "/work"}],
        }
        source = {"persistentVolumeClaim": {"claimName": claim}} if claim else {"emptyDir": {}}
        volumes = [{"name": "work", **source}]
        spec = {"restartPolicy": "Never", "containers": [container], "volumes": volumes}
        self.create("Pod", name, spec)
        finished = "--for=jsonpath={.status.phase}=Succeeded"
        kubectl("-n", self.name, "wait", f"pod/{name}", finished, "--timeout=120s")
        return kubectl("-n", self.name, "logs", name).strip()


@pytest.fixture
def space():
    if not (CLUSTER / "kubeconfig").exists():
        pytest.skip("no cluster is up: `make cluster-up` starts one")
    space = Namespace()
    kubectl("create", "namespace", space.name)
    kubectl("-n", space.name, "wait", "--for=create", "serviceaccount/default")
    yield space
    kubectl("delete", "namespace", space.name, "--wait=false")


@pytest.mark.parametrize(
    ("image", "module"), [("relay", "agentsig.relay.main"), ("examples", "agentsig_sdk")]
)
def test_images_run_as_any_user_from_bytecode(space, image, module):
    script = f"python3 -v -c 'import {module}' 2>&1 | grep 'code object from' | sed 's/.*\\.//'"
    assert set(space.output(image, script).split()) == {"pyc'"}


def test_the_relay_image_holds_neither_the_operator_nor_its_libraries(space):
    listing = "ls /app/agentsig /opt/venv/lib/python3*/site-packages"
    held = set(space.output("relay", listing, {"runAsNonRoot": True}).split())
    assert {"relay", "websockets"} <= held
    assert not held & {"api", "controller", "kopf", "kubernetes", "pydantic"}


def test_services_have_names(space):
    lookup = "getent hosts kubernetes.default.svc"
    address = kubectl("-n", "default", "get", "service/kubernetes", "-ojsonpath={.spec.clusterIP}")
    assert space.output("examples", lookup).split()[0] == address


def test_each_claim_gets_an_empty_volume_that_keeps_its_files(space):
    spec = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Mi"}}}
    for name in ("first", "second"):
        space.create("PersistentVolumeClaim", name, spec)
    assert space.output("examples", "echo kept >/work/file", claim="first") == ""
    assert space.output("examples", "cat /work/file", {"runAsUser": 0}, claim="first") == "kept"
    assert space.output("examples", "ls /work", claim="second") == ""
