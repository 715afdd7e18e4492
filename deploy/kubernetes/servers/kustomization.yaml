# One of each server, on a volume of its own, with no replica and no backup.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [broker.yaml, redis.yaml, postgres.yaml, network-policies.yaml]
