# For /etc/prometheus/prometheus.yml, with alerts.yaml beside it.
rule_files: [alerts.yaml]

scrape_configs:
  - job_name: gsup-map # the rules look for this name
    scrape_interval: 15s
    static_configs:
      # Each gateway's admin.listen. Name both machines of a pair, and never the floating address.
      - targets: ['192.0.2.5:9422', '192.0.2.6:9422']
