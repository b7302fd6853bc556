import json

import pytest

DIGEST = "sha256:" + "ab" * 32


def option(container, name):
    return [arg.split("=", 1)[1] for arg in container["args"] if arg.startswith(f"--{name}=")]


def test_a_standby_is_always_there_even_during_an_upgrade(chart):
    (deployment,) = chart.of("operator", kinds=["Deployment"])
    assert deployment["spec"]["replicas"] == 2
    assert deployment["spec"]["strategy"]["rollingUpdate"]["maxUnavailable"] == 0
    assert "--lease=agentsig-operator" in chart.container()["args"]


def test_the_pod_is_locked_down_and_fixes_no_user(chart):
    pod = chart.pod()
    assert pod["securityContext"] == {
        "runAsNonRoot": True,
        "seccompProfile": {"type": "RuntimeDefault"},
    }
    assert pod["containers"][0]["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "capabilities": {"drop": ["ALL"]},
        "readOnlyRootFilesystem": True,
    }


def test_probes_reach_the_port_that_the_operator_is_given(chart):
    container = chart.container()
    (port,) = container["ports"]
    assert option(container, "health-port") == [str(port["containerPort"])]
    assert container["startupProbe"]["httpGet"] == {"path": "/healthz", "port": port["name"]}
    assert container["livenessProbe"]["httpGet"] == {"path": "/healthz", "port": port["name"]}
    assert container["readinessProbe"]["httpGet"] == {"path": "/readyz", "port": port["name"]}


def test_images_default_to_those_that_make_builds(chart):
    container = chart.container()
    assert container["image"] == "localhost/agentsig-operator:dev"
    assert option(container, "relay-image") == ["localhost/agentsig-relay:dev"]


def test_shared_image_settings_reach_both_components(chart):
    image = {"registry": "r.example/a", "tag": "2", "pullPolicy": "Always", "pullSecrets": ["s"]}
    pod = chart.pod({"image": image})
    (container,) = pod["containers"]
    assert container["image"] == "r.example/a/agentsig-operator:2"
    assert container["imagePullPolicy"] == "Always"
    assert pod["imagePullSecrets"] == [{"name": "s"}]
    assert option(container, "relay-image") == ["r.example/a/agentsig-relay:2"]
    assert option(container, "relay-pull-policy") == ["Always"]
    assert option(container, "relay-pull-secret") == ["s"]


def test_a_component_overrides_only_its_own_image(chart):
    own = {"registry": "r.example", "digest": DIGEST, "pullSecrets": ["a", "b"]}
    pod = chart.pod({"image": {"pullSecrets": ["s"]}, "relay": {"image": own}})
    (container,) = pod["containers"]
    assert option(container, "relay-image") == [f"r.example/agentsig-relay:dev@{DIGEST}"]
    assert option(container, "relay-pull-secret") == ["a", "b"]
    assert container["image"] == "localhost/agentsig-operator:dev"
    assert pod["imagePullSecrets"] == [{"name": "s"}]


def test_relay_resources_are_passed_as_json(chart):
    resources = {"requests": {"cpu": "1"}, "limits": None}
    (passed,) = option(chart.container({"relay": {"resources": resources}}), "relay-resources")
    assert json.loads(passed) == {"requests": {"cpu": "1", "memory": "24Mi"}}


def test_watched_namespaces_and_extra_arguments_reach_the_operator(chart):
    operator = {"logLevel": "debug", "extraArgs": ["--more", "a: b"]}
    container = chart.container({"watchNamespaces": ["a", "b"], "operator": operator})
    assert option(container, "watch-namespace") == ["a", "b"]
    assert option(container, "log-level") == ["debug"]
    assert container["args"][-2:] == ["--more", "a: b"]


def test_scheduling_values_reach_the_pod(chart):
    scheduling = {
        "nodeSelector": {"pool": "system"},
        "tolerations": [{"operator": "Exists"}],
        "affinity": {"nodeAffinity": {"preferredDuringSchedulingIgnoredDuringExecution": []}},
        "topologySpreadConstraints": [{"maxSkew": 1}],
        "priorityClassName": "high",
    }
    assert scheduling.items() <= chart.pod({"operator": scheduling}).items()


@pytest.mark.parametrize("component", ["operator", "gateway"])
def test_a_pod_leaves_a_lost_node_soon_unless_its_own_tolerations_say(chart, component):
    def seconds(values):
        found = chart.pod(values, component)["tolerations"]
        return {each["key"].split("/")[-1]: each.get("tolerationSeconds") for each in found}

    assert seconds({}) == {"not-ready": 10, "unreachable": 10}
    own = [{"key": key, "operator": "Exists"} for key in ("pool", "node.kubernetes.io/unreachable")]
    values = {name: {"tolerations": own, "lostNodeSeconds": 0} for name in ("operator", "gateway")}
    assert seconds(values) == {"pool": None, "unreachable": None, "not-ready": 0}


def test_extra_variables_and_volumes_reach_the_pod(chart):
    variable, volume = {"name": "A", "value": "1"}, {"name": "tmp", "emptyDir": {}}
    mount = {"name": "tmp", "mountPath": "/tmp"}
    extras = {"extraEnv": [variable], "extraVolumes": [volume], "extraVolumeMounts": [mount]}
    pod = chart.pod({"operator": extras})
    assert [each["name"] for each in pod["containers"][0]["env"]] == [
        "POD_NAMESPACE",
        "POD_UID",
        "A",
    ]
    assert pod["volumes"] == [volume]
    assert pod["containers"][0]["volumeMounts"] == [mount]


def test_labels_and_annotations_go_where_they_say(chart):
    keys = ["labels", "annotations", "podLabels", "podAnnotations"]
    values = {"operator": {key: {"from": key} for key in keys}}
    (deployment,) = chart.of("operator", values, kinds=["Deployment"])
    own, pod = deployment["metadata"], deployment["spec"]["template"]["metadata"]
    places = [own["labels"], own["annotations"], pod["labels"], pod["annotations"]]
    assert [place["from"] for place in places] == keys
    assert deployment["spec"]["selector"]["matchLabels"].items() <= pod["labels"].items()
