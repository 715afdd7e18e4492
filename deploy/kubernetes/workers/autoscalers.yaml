# The backlog comes through prometheus-adapter, with the rules in ../adapter-rules.yaml.
# A replica uses one core at most, so CPU adds replicas too, before there is a backlog.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: preprocess}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: preprocess}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - {type: Pods, pods: {metric: {name: gaitbus_backlog_messages}, target: {type: AverageValue, averageValue: "500"}}}
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: walk}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: walk}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - {type: Pods, pods: {metric: {name: gaitbus_waiting_parcels}, target: {type: AverageValue, averageValue: "4"}}}
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: pose}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: pose}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - {type: Pods, pods: {metric: {name: gaitbus_waiting_parcels}, target: {type: AverageValue, averageValue: "4"}}}
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: speed}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: speed}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - {type: Pods, pods: {metric: {name: gaitbus_waiting_parcels}, target: {type: AverageValue, averageValue: "4"}}}
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: energy}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: energy}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - {type: Pods, pods: {metric: {name: gaitbus_waiting_parcels}, target: {type: AverageValue, averageValue: "4"}}}
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: store}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: store}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - {type: Pods, pods: {metric: {name: gaitbus_waiting_parcels}, target: {type: AverageValue, averageValue: "4"}}}
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: api}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: api}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - {type: Resource, resource: {name: cpu, target: {type: AverageValue, averageValue: 600m}}}
