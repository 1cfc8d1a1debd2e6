global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]
      basic_auth:
        username: admin
        password_file: /data/login/password

scrape_configs:
  # The API also has the gauges of the whole system, which name companies, and so needs a token.
  - job_name: prudentials-api
    authorization:
      credentials_file: /data/token/prometheus
    static_configs:
      - targets: ["api:8000"]

  - job_name: prudentials-workers
    static_configs:
      - targets:
          - archive:8000
          - ingest:8000
          - meters:8000
          - aggregator:8000
          - sequencer:8000
          - estimator:8000
          - ledger:8000
          - calls:8000
          - reviews:8000
          - alerts:8000
          - forecast:8000
