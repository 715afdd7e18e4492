apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: broker-public}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: broker}}
  ingress:
    - ports: [{port: 1883}, {port: 8883}, {port: 9001}, {port: 8884}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: broker-internal}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: broker}}
  ingress:
    - ports: [{port: 1884}]
      from:
        - podSelector:
            matchExpressions:
              - {key: app.kubernetes.io/name, operator: In, values: [preprocess, walk, pose, speed, energy, store, api]}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: redis}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: redis}}
  ingress:
    - ports: [{port: 6379}]
      from:
        - podSelector:
            matchExpressions:
              - {key: app.kubernetes.io/name, operator: In, values: [preprocess, store, api, broker]}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: postgres}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: postgres}}
  ingress:
    - ports: [{port: 5432}]
      from:
        - podSelector:
            matchExpressions:
              - {key: app.kubernetes.io/name, operator: In, values: [preprocess, store, api, migrate, broker]}
