# For `promtool test rules`. Each series has a value a minute, and each check counts the alerts of one name that are firing.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: intervals that all close two minutes late are not silence, but a clock that stops at 25m is
    interval: 1m
    input_series:
      - {series: 'prudentials_as_at_seconds', values: 0+0x6 300+0x4 600+0x4 900+0x4 1200+0x4 1500+0x4 1500+0x20}
    promql_expr_test:
      - {eval_time: 6m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 16m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 31m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 36m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 37m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: an API that vanishes is silence
    interval: 1m
    input_series:
      - {series: 'prudentials_as_at_seconds', values: 0+60x10 stale}
      - {series: 'up{job="prudentials-api",instance="api:8000"}', values: 1+0x10 0+0x10}
    promql_expr_test:
      - {eval_time: 12m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 13m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 12m, expr: 'count(ALERTS{alertstate="firing",alertname="WorkerDown"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 13m, expr: 'count(ALERTS{alertstate="firing",alertname="WorkerDown"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: so is a monitor that was never there
    interval: 1m
    input_series: []
    promql_expr_test:
      - {eval_time: 2m, expr: 'count(ALERTS{alertstate="firing",alertname="MonitorSilent"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 2m, expr: 'count(ALERTS{alertstate="firing",alertname="NothingSendsAlerts"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 0m, expr: 'count(ALERTS{alertstate="firing",alertname="Heartbeat"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: a standby is not on duty
    interval: 1m
    input_series:
      - {series: 'prudentials_courier_on_duty{instance="a"}', values: 1+0x4 0+0x9}
      - {series: 'prudentials_courier_on_duty{instance="b"}', values: 0+0x14}
    promql_expr_test:
      - {eval_time: 6m, expr: 'count(ALERTS{alertstate="firing",alertname="NothingSendsAlerts"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 7m, expr: 'count(ALERTS{alertstate="firing",alertname="NothingSendsAlerts"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: alerts that reach nobody
    interval: 1m
    input_series:
      - {series: 'prudentials_courier_problems', values: 0+0x9 1+0x9}
      - {series: 'prudentials_deliveries_waiting_seconds{channel="desk"}', values: 0+60x9}
      - {series: 'prudentials_live', values: 0+0x40}
    promql_expr_test:
      - {eval_time: 14m, expr: 'count(ALERTS{alertstate="firing",alertname="AlertsMayReachNobody"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 15m, expr: 'count(ALERTS{alertstate="firing",alertname="AlertsMayReachNobody"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 5m, expr: 'count(ALERTS{alertstate="firing",alertname="DeliveryFailing"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 6m, expr: 'count(ALERTS{alertstate="firing",alertname="DeliveryFailing",channel="desk"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 29m, expr: 'count(ALERTS{alertstate="firing",alertname="NotLive"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 30m, expr: 'count(ALERTS{alertstate="firing",alertname="NotLive"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: a restart is let pass, and an outage is not
    interval: 1m
    input_series:
      - {series: 'prudentials_redis_up', values: 1 0 1 0 0}
      - {series: 'prudentials_service_ok{service="ledger"}', values: 1 0 1 0 0}
      - {series: 'prudentials_service_ok{service="calls"}', values: 1+0x4}
    promql_expr_test:
      - {eval_time: 3m, expr: 'count(ALERTS{alertstate="firing",alertname="RedisDown"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 4m, expr: 'count(ALERTS{alertstate="firing",alertname="RedisDown"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 3m, expr: 'count(ALERTS{alertstate="firing",alertname="ServiceDown"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 4m, expr: 'count(ALERTS{alertstate="firing",alertname="ServiceDown"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: refusals are not failures
    interval: 1m
    input_series:
      - {series: 'prudentials_errors_total{service="ledger",kind="failed"}', values: 0+0x10 1+1x10}
      - {series: 'prudentials_errors_total{service="api",kind="refused"}', values: 0+50x21}
    promql_expr_test:
      - {eval_time: 12m, expr: 'count(ALERTS{alertstate="firing",alertname="ServiceErrors"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 20m, expr: 'count(ALERTS{alertstate="firing",alertname="ServiceErrors"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: a queue that empties, and one that grows behind a stopped service
    interval: 1m
    input_series:
      - {series: 'prudentials_lag{service="sequencer"}', values: 900-100x9 0+0x20}
      - {series: 'prudentials_lag{service="ledger"}', values: 0+0x30}
      - {series: 'prudentials_backlog_messages{service="ledger"}', values: 0+5x30}
    promql_expr_test:
      - {eval_time: 14m, expr: 'count(ALERTS{alertstate="firing",alertname="ServiceBehind"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 15m, expr: 'count(ALERTS{alertstate="firing",alertname="ServiceBehind",service="ledger"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: Redis is rebuilt, and no forecast follows
    interval: 1m
    input_series:
      - {series: 'prudentials_as_at_seconds', values: 0+60x30}
      - {series: 'prudentials_forecast_as_at_seconds', values: 0+60x4 stale}
    promql_expr_test:
      - {eval_time: 14m, expr: 'count(ALERTS{alertstate="firing",alertname="ForecastStale"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 15m, expr: 'count(ALERTS{alertstate="firing",alertname="ForecastStale"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: the forecast stops, and Redis grows
    interval: 1m
    input_series:
      - {series: 'prudentials_as_at_seconds', values: 0+60x60}
      - {series: 'prudentials_forecast_as_at_seconds', values: 0+0x60}
      - {series: 'prudentials_redis_bytes', values: 3900000000+0x9 4100000000+0x40}
    promql_expr_test:
      - {eval_time: 40m, expr: 'count(ALERTS{alertstate="firing",alertname="ForecastStale"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 41m, expr: 'count(ALERTS{alertstate="firing",alertname="ForecastStale"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 39m, expr: 'count(ALERTS{alertstate="firing",alertname="RedisLarge"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 40m, expr: 'count(ALERTS{alertstate="firing",alertname="RedisLarge"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: one region's prices stop, while metering is its usual two days behind
    interval: 1m
    input_series:
      - {series: 'prudentials_feed_age_seconds{feed="prices SA1"}', values: 0+60x90}
      - {series: 'prudentials_feed_age_seconds{feed="prices VIC1"}', values: 0+0x90}
      - {series: 'prudentials_feed_age_seconds{feed="metering"}', values: 172800+60x90}
      - {series: 'prudentials_live', values: 1+0x90}
      - {series: 'prudentials_nemweb_failing{report="prices"}', values: 1+0x90}
    promql_expr_test:
      - {eval_time: 15m, expr: 'count(ALERTS{alertstate="firing",alertname="FeedStale"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 16m, expr: 'count(ALERTS{alertstate="firing",alertname="FeedStale"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 90m, expr: 'count(ALERTS{alertstate="firing",alertname="MeteringStale"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 90m, expr: 'count(ALERTS{alertstate="firing",alertname="NotLive"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 14m, expr: 'count(ALERTS{alertstate="firing",alertname="NemwebFailing"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 15m, expr: 'count(ALERTS{alertstate="firing",alertname="NemwebFailing"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: metering grows old
    interval: 1m
    input_series:
      - {series: 'prudentials_feed_age_seconds{feed="metering"}', values: 432000+60x70}
      - {series: 'prudentials_incomplete_positions', values: 0 3+0x70}
    promql_expr_test:
      - {eval_time: 60m, expr: 'count(ALERTS{alertstate="firing",alertname="MeteringStale"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 61m, expr: 'count(ALERTS{alertstate="firing",alertname="MeteringStale"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 60m, expr: 'count(ALERTS{alertstate="firing",alertname="PositionsIncomplete"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 61m, expr: 'count(ALERTS{alertstate="firing",alertname="PositionsIncomplete"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: or there is none to have an age
    interval: 1m
    input_series:
      - {series: 'prudentials_live', values: 1+0x60}
    promql_expr_test:
      - {eval_time: 60m, expr: 'count(ALERTS{alertstate="firing",alertname="MeteringStale"}) or vector(0)', exp_samples: [{value: 1}]}

  - name: inputs that do not count
    interval: 1m
    input_series:
      - {series: 'prudentials_parked_messages{kind="parked"}', values: 0+0x9 40+0x40}
      - {series: 'prudentials_parked_messages{kind="not_yet_known"}', values: 9+0x50}
      - {series: 'prudentials_dead_letters_total{service="sequencer"}', values: 7+0x9 8+0x40}
      - {series: 'prudentials_quarantined{service="ledger"}', values: 0+0x9 1+0x40}
      - {series: 'prudentials_problems{kind="unknown_scada"}', values: 1+0x50}
      - {series: 'prudentials_problems{kind="refused_file"}', values: _x10 1+0x9}
    promql_expr_test:
      - {eval_time: 39m, expr: 'count(ALERTS{alertstate="firing",alertname="DataParked"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 40m, expr: 'count(ALERTS{alertstate="firing",alertname="DataParked"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 9m, expr: 'count(ALERTS{alertstate="firing",alertname="DeadLetters"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 10m, expr: 'count(ALERTS{alertstate="firing",alertname="DeadLetters"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 26m, expr: 'count(ALERTS{alertstate="firing",alertname="DeadLetters"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 9m, expr: 'count(ALERTS{alertstate="firing",alertname="Quarantined"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 40m, expr: 'count(ALERTS{alertstate="firing",alertname="Quarantined"}) or vector(0)', exp_samples: [{value: 1}]}
      - {eval_time: 9m, expr: 'count(ALERTS{alertstate="firing",alertname="FileRefused"}) or vector(0)', exp_samples: [{value: 0}]}
      - {eval_time: 10m, expr: 'count(ALERTS{alertstate="firing",alertname="FileRefused"}) or vector(0)', exp_samples: [{value: 1}]}
