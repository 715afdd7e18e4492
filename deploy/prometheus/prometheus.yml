global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: gaitbus
    honor_labels: true
    # Docker answers a service's name with the address of each of its replicas.
    dns_sd_configs:
      - names: [preprocess, walk, pose, speed, energy, store, api]
        type: A
        port: 9100
        refresh_interval: 10s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: worker
