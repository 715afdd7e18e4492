apiVersion: v1
kind: Service
metadata: {name: postgres}
spec:
  selector: {app.kubernetes.io/name: postgres}
  ports: [{name: postgres, port: 5432}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: postgres}
spec:
  serviceName: postgres
  selector: {matchLabels: {app.kubernetes.io/name: postgres}}
  template:
    metadata: {labels: {app.kubernetes.io/name: postgres, app.kubernetes.io/part-of: gaitbus}}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: postgres
          image: postgres:16.15-bookworm
          args:
            - postgres
            - --max_connections=400
            - --shared_buffers=512MB
            - --log_error_verbosity=terse
            - --log_min_error_statement=panic
            - --log_checkpoints=off
          env:
            - {name: POSTGRES_USER, value: gaitbus}
            - {name: POSTGRES_PASSWORD_FILE, value: /gaitbus/secrets/postgres}
            - {name: POSTGRES_INITDB_ARGS, value: --encoding=UTF8 --locale=C --auth-host=scram-sha-256}
            - {name: PGDATA, value: /var/lib/postgresql/data/16}
          readinessProbe: {exec: {command: [pg_isready, -h, 127.0.0.1, -U, gaitbus]}, timeoutSeconds: 5}
          resources: {requests: {cpu: 500m, memory: 1Gi}, limits: {memory: 4Gi}}
          volumeMounts:
            - {name: secrets, mountPath: /gaitbus/secrets, readOnly: true}
            - {name: data, mountPath: /var/lib/postgresql/data}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
      volumes:
        - {name: secrets, secret: {secretName: gaitbus, defaultMode: 288, items: [{key: postgres, path: postgres}]}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 100Gi}}}
