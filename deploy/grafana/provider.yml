apiVersion: 1
providers:
  - name: gaitbus
    type: file
    options: {path: /etc/grafana/dashboards}
