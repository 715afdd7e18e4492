# A worker that waits for a server is alive but not ready, so an outage restarts nothing.
apiVersion: apps/v1
kind: Deployment
metadata: {name: any}
spec:
  template:
    metadata:
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9100"}
    spec:
      containers:
        - name: gaitbus
          ports: [{name: metrics, containerPort: 9100}]
          startupProbe: {httpGet: {path: /health, port: metrics}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /health, port: metrics}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /ready, port: metrics}, timeoutSeconds: 5}
