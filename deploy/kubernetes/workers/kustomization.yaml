apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployments.yaml, migrate.yaml, api-service.yaml, autoscalers.yaml, disruption-budgets.yaml, network-policies.yaml]
patches:
  - path: pod.patch.yaml
    target: {labelSelector: "app.kubernetes.io/component in (worker, migration)"}
  - path: worker.patch.yaml
    target: {kind: Deployment}
