global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # One job for each network. List the standby beside the leader.
  - job_name: espalier
    static_configs:
      - targets: ["127.0.0.1:9653"]
