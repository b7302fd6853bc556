import pytest
import yaml

CRD = ["CustomResourceDefinition"]


def test_helm_lint_finds_nothing(chart):
    result = chart.helm("lint", "--strict")
    assert result.returncode == 0, result.stdout


def test_it_renders_the_same_every_time(chart):
    assert chart.text() == chart.text({"enabled": True})  # other values, so that Helm runs twice


def test_crds_come_with_the_release_and_outlive_it(chart):
    policies = [
        crd["metadata"]["annotations"]["helm.sh/resource-policy"]
        for crd in chart.objects(kinds=CRD)
    ]
    assert set(policies) == {"keep"}


def test_crds_can_go_with_the_release_or_be_left_out(chart):
    assert "helm.sh/resource-policy" not in chart.text({"crds": {"keep": False}})
    assert chart.objects({"crds": {"enabled": False}}, kinds=CRD) == []


def test_every_object_carries_the_standard_and_common_labels(chart):
    expected = {
        "app.kubernetes.io/name": "agentsig",
        "app.kubernetes.io/instance": "agentsig",
        "team": "ml",
    }
    for each in chart.objects({"commonLabels": {"team": "ml"}}):
        assert expected.items() <= each["metadata"]["labels"].items(), each["kind"]


@pytest.mark.parametrize(
    ("release", "values", "name"),
    [
        ("prod", {}, "prod-agentsig-operator"),
        ("agentsig-prod", {}, "agentsig-prod-operator"),
        ("prod", {"fullnameOverride": "signals"}, "signals-operator"),
        ("r" * 53, {}, "r" * 53 + "-operator"),
    ],
)
def test_names_follow_the_release(chart, release, values, name):
    (deployment,) = chart.of("operator", values, release=release, kinds=["Deployment"])
    assert deployment["metadata"]["name"] == name


def test_extra_objects_are_templates(chart):
    written = {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "{{ .Release.Name }}"}}
    found = chart.of(None, {"extraObjects": [written, yaml.dump(written)]}, kinds=["ConfigMap"])
    assert [each["metadata"]["name"] for each in found] == ["agentsig", "agentsig"]


def test_the_notes_start_a_first_agent_from_the_releases_own_image(chart):
    """The tests in tests/cluster/release run the notes."""
    # Only `helm install` prints them, and under Helm 3 even its dry run needs a cluster.
    holder = '{kind: Notes, text: {{ include "agentsig/templates/NOTES.txt" . | toJson }} }'
    values = {"image": {"registry": "$REGISTRY", "tag": "0.1.0"}, "extraObjects": [holder]}
    (notes,) = (each["text"] for each in chart.objects(values, kinds=["Notes"]))
    assert "image: $REGISTRY/agentsig-relay:0.1.0\n" in notes


def test_an_old_kubernetes_is_refused(chart):
    result = chart.helm("template", "agentsig", "--kube-version", "1.32.0")
    assert "requires kubeVersion" in result.stderr
