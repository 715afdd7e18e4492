apiVersion: v1
kind: Service
metadata: {name: broker}
spec:
  selector: {app.kubernetes.io/name: broker}
  ports: [{name: internal, port: 1884}, {name: mqtt, port: 1883}, {name: ws, port: 9001}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: broker}
spec:
  serviceName: broker
  selector: {matchLabels: {app.kubernetes.io/name: broker}}
  template:
    metadata: {labels: {app.kubernetes.io/name: broker, app.kubernetes.io/part-of: gaitbus}}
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
        - &init
          name: init
          image: gaitbus
          args: [init, /gaitbus, --only, broker]
          envFrom: [{configMapRef: {name: gaitbus}}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          volumeMounts:
            - {name: secrets, mountPath: /gaitbus/secrets, readOnly: true}
            - {name: data, mountPath: /gaitbus/broker}
        # Mosquitto takes lost accounts only from its file, and reads that only as it starts.
        - {<<: *init, name: reconcile, args: [migrate, --reconcile, /gaitbus/broker]}
      containers:
        - name: broker
          image: eclipse-mosquitto:2.1.2-alpine
          # Each phone takes a descriptor. A pod cannot ask for more, and containerd 2 starts it with 1,024.
          command: [sh, -c, 'ulimit -S -n "$(ulimit -H -n)" && exec "$@"', sh]
          args: [mosquitto, -c, /gaitbus/broker/mosquitto.conf]
          readinessProbe: {tcpSocket: {port: 1884}}
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 4Gi}}
          volumeMounts: [{name: data, mountPath: /gaitbus/broker}]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
      volumes:
        - {name: secrets, secret: {secretName: gaitbus, defaultMode: 288}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 10Gi}}}
