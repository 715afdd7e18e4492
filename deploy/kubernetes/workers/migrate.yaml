# A job cannot be changed, so it removes itself, and the next `kubectl apply` makes a new one.
apiVersion: batch/v1
kind: Job
metadata: {name: migrate, labels: {app.kubernetes.io/component: migration}}
spec:
  backoffLimit: 10
  ttlSecondsAfterFinished: 60
  template:
    metadata: {labels: {app.kubernetes.io/name: migrate}}
    spec:
      restartPolicy: OnFailure
      containers: [{name: gaitbus, args: [migrate]}]
      volumes:
        - name: secrets
          secret:
            items:
              - {key: postgres, path: postgres}
