# Selecting every pod of ours, this also shuts out whatever no policy lets in.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: metrics}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/part-of: gaitbus}}
  ingress:
    - ports: [{port: 9100}]
      from: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: api}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: api}}
  ingress:
    - ports: [{port: 8000}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: egress}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/part-of: gaitbus}}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    # With servers outside the cluster, add their addresses here.
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/part-of: gaitbus}}}]
