# Who is told when the monitor itself fails. Fill in both receivers, then: docker compose restart alertmanager
route:
  receiver: operations
  group_by: [alertname]
  group_wait: 30s
  repeat_interval: 4h
  routes:
    - matchers: ['alertname="Heartbeat"']
      receiver: heartbeat
      group_wait: 0s
      group_interval: 1m
      repeat_interval: 1m
    - matchers: ['severity="critical"']
      repeat_interval: 30m

inhibit_rules:
  - source_matchers: ['alertname="RedisDown"']
    target_matchers: ['alertname=~"ServiceDown|WorkerDown|ServiceErrors|NothingSendsAlerts"']

receivers:
  - name: operations
    # email_configs:
    #   - to: operations@example.com
    #     from: prudentials@example.com
    #     smarthost: smtp.example.com:587
    #     auth_username: prudentials
    #     auth_password: ...
    #     send_resolved: true

  # A service on another machine, which raises its own alarm when these requests stop.
  - name: heartbeat
    # webhook_configs:
    #   - url: https://heartbeats.example.com/prudentials
    #     send_resolved: false
