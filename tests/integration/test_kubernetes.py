"""The manifests as kustomize renders them. No cluster is involved."""

import pytest
import yaml

from gaitbus_services.local.servers.accounts_file import ACCOUNTS_FILE
from gaitbus_services.local.stack import WORKERS
from tests.support import servers
from tests.support.deployment import DEPLOY, Container, Host, assert_walks_get_through, check, compose_services, needs
from tests.support.fixtures import IMPATIENT
from tests.support.fleet import assert_live_equals_offline, enrol_phones, simulated_table
from tests.support.stack import new_study

pytestmark = needs("kubectl")


@pytest.fixture(scope="module")
def rendered():
    return check("kubectl", "kustomize", DEPLOY / "kubernetes")


@pytest.fixture(scope="module")
def of_kind(rendered):
    documents = list(yaml.safe_load_all(rendered))
    return lambda *kinds: {each["metadata"]["name"]: each for each in documents if each["kind"] in kinds}


@pytest.fixture(scope="module")
def pods(of_kind):
    return {name: each["spec"]["template"] for name, each in of_kind("Deployment", "StatefulSet", "Job").items()}


def selects(selector, pod):
    labels = pod["metadata"]["labels"]
    listed = all(labels[rule["key"]] in rule["values"] for rule in selector.get("matchExpressions", ()))
    return listed and selector.get("matchLabels", {}).items() <= labels.items()


def test_the_manifests_follow_the_schema_strictly(rendered, tmp_path):
    (tmp_path / "all.yaml").write_text(rendered)
    check("kubernetes-validate", "--strict", tmp_path / "all.yaml")


def test_each_selector_finds_its_own_pods_alone(of_kind, pods):
    for kind in ("Deployment", "StatefulSet", "PodDisruptionBudget", "Service"):
        for name, each in of_kind(kind).items():
            selector = {"matchLabels": each["spec"]["selector"]} if kind == "Service" else each["spec"]["selector"]
            assert [other for other, pod in pods.items() if selects(selector, pod)] == [name]


def test_each_worker_has_probes_a_budget_and_an_autoscaler(of_kind, pods):
    assert set(of_kind("PodDisruptionBudget")) == set(WORKERS)
    offered = {
        rule["name"]["as"]
        for rule in yaml.safe_load((DEPLOY / "kubernetes/adapter-rules.yaml").read_text())["rules"]["custom"]
    }
    for name in WORKERS:
        (container,) = pods[name]["spec"]["containers"]
        assert {"startupProbe", "livenessProbe", "readinessProbe", "resources"} <= set(container)
        scaler = of_kind("HorizontalPodAutoscaler")[name]["spec"]
        assert scaler["scaleTargetRef"]["name"] == name
        assert {metric["pods"]["metric"]["name"] for metric in scaler["metrics"] if "pods" in metric} <= offered


def test_the_images_are_those_of_compose_and_none_runs_as_root(pods):
    for name, pod in pods.items():
        assert pod["spec"]["containers"][0]["image"] == compose_services()[name]["image"]
        assert pod["spec"]["securityContext"]["runAsNonRoot"]


@pytest.mark.parametrize("server", ["redis", "postgres"])
def test_a_server_admits_exactly_the_pods_that_hold_its_password(of_kind, pods, server):
    rules = [
        rule
        for each in of_kind("NetworkPolicy").values()
        if selects(each["spec"]["podSelector"], pods[server])
        for rule in each["spec"].get("ingress", ())
    ]
    (rule,) = [rule for rule in rules if rule["ports"] != [{"port": 9100}]]
    admitted = {name for name, pod in pods.items() if selects(rule["from"][0]["podSelector"], pod)}
    assert admitted == {name for name in (*WORKERS, "migrate", "broker") if server in secrets_of(pods[name], [server])}


def test_the_broker_itself_holds_no_password_of_another_server(pods):
    (broker,) = pods["broker"]["spec"]["containers"]
    assert [mount["name"] for mount in broker["volumeMounts"]] == ["data"]


def secrets_of(pod, everything):
    (secret,) = [volume["secret"] for volume in pod["spec"]["volumes"] if "secret" in volume]
    return [item["key"] for item in secret["items"]] if "items" in secret else everything


@pytest.mark.long
@pytest.mark.skipif(servers.CHOICE == "cluster", reason="the manifests have a single Redis")
def test_the_containers_commands_carry_a_walk_and_bring_lost_accounts_back(of_kind, pods, make_stack, study, tmp_path):
    stack = make_stack({})
    host, folder = Host(stack), stack.folder
    stack.run("init", folder, "--only", "secrets")

    def containers(name, part="containers"):
        (tmp_path / name).mkdir(exist_ok=True)
        for secret in secrets_of(pods[name], [path.name for path in (folder / "secrets").iterdir()]):
            (tmp_path / name / secret).write_bytes((folder / "secrets" / secret).read_bytes())
        for spec in pods[name]["spec"][part]:
            env = of_kind("ConfigMap")[spec["envFrom"][0]["configMapRef"]["name"]]["data"]
            mounts = {each["name"]: each["mountPath"] for each in spec["volumeMounts"]}
            yield Container(spec["args"], env | IMPATIENT, {mounts["secrets"]: tmp_path / name, "/gaitbus": folder})

    (earlier,) = enrol_phones(stack, new_study(), [simulated_table(60)])
    stack.servers["broker"].stop()
    (folder / "broker" / ACCOUNTS_FILE).unlink()
    for name in ("redis", "broker"):
        for container in containers(name, "initContainers"):
            host.run(container)
        (server,) = pods[name]["spec"]["containers"]
        host.restart_server(name, server["args"], {"/gaitbus": folder}, server.get("command", ()))
    host.run(*containers("migrate"))
    with host.serving({name: next(containers(name)) for name in WORKERS}):
        assert_walks_get_through(stack, study)
        with earlier.publisher(stack) as publisher:
            publisher.publish(earlier.table)
        assert_live_equals_offline(stack, [earlier])
