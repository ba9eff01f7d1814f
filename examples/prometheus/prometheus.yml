global:
  scrape_interval: 1m
  evaluation_interval: 1m
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: ledrig
    static_configs:
      - targets: ["127.0.0.1:9464"]  # One for each rig.
