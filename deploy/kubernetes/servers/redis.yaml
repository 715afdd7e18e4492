apiVersion: v1
kind: Service
metadata: {name: redis}
spec:
  selector: {app.kubernetes.io/name: redis}
  ports: [{name: redis, port: 6379}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: redis}
spec:
  serviceName: redis
  selector: {matchLabels: {app.kubernetes.io/name: redis}}
  template:
    metadata: {labels: {app.kubernetes.io/name: redis, app.kubernetes.io/part-of: gaitbus}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        - name: init
          image: gaitbus
          args: [init, /gaitbus, --only, redis]
          envFrom: [{configMapRef: {name: gaitbus}}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          volumeMounts:
            - {name: secrets, mountPath: /gaitbus/secrets, readOnly: true}
            - {name: data, mountPath: /gaitbus/redis}
      containers:
        - name: redis
          image: valkey/valkey:9.1.2-alpine
          args: [valkey-server, /gaitbus/redis/redis.conf, --dir, /gaitbus/redis]
          readinessProbe: {tcpSocket: {port: 6379}}
          resources: {requests: {cpu: 500m, memory: 2Gi}, limits: {memory: 4Gi}}
          volumeMounts: [{name: data, mountPath: /gaitbus/redis}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
      volumes:
        - {name: secrets, secret: {secretName: gaitbus, defaultMode: 288}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 20Gi}}}
