# docs/runbook.md says what to do about each. Officers hear of breaches from the monitor, not from here.
groups:
  - name: silence
    rules:
      # Intervals close every five minutes, and up to two minutes late. No figure at all counts as silence too.
      - alert: MonitorSilent
        expr: absent(time() - prudentials_as_at_seconds < 600)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No assessment of the last ten minutes can be seen, so a breach would go unnoticed.

      - alert: Heartbeat
        expr: vector(1)
        labels: {severity: none}
        annotations:
          summary: This always fires. If it stops arriving, Prometheus, Alertmanager or their machine is down.

      - alert: NotLive
        expr: prudentials_live == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The monitor is still in its history, and alerts nobody.

  - name: delivery
    rules:
      - alert: NothingSendsAlerts
        expr: absent(prudentials_courier_on_duty == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No process is sending alerts to officers.

      - alert: AlertsMayReachNobody
        expr: max(prudentials_courier_problems) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: alerts.toml has no channel, leaves some alerts unrouted, or cannot be read.

      - alert: DeliveryFailing
        expr: max by (channel) (prudentials_deliveries_waiting_seconds) > 300
        labels: {severity: critical}
        annotations:
          summary: An alert has waited over five minutes for the channel {{ $labels.channel }}.

  - name: services
    rules:
      - alert: RedisDown
        expr: prudentials_redis_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Redis is not answering.

      - alert: ServiceDown
        expr: min by (service) (prudentials_service_ok) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.service }} service is down or failing.

      - alert: WorkerDown
        expr: up{job=~"prudentials-.+"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: ServiceErrors
        expr: sum by (service) (increase(prudentials_errors_total{kind="failed"}[10m])) > 5
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.service }} service keeps failing and trying again.

      # A load makes a queue that soon empties. One that never does is a fault.
      - alert: ServiceBehind
        expr: max by (service) (prudentials_lag) > 20 or max by (service) (prudentials_backlog_messages) > 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.service }} service has been behind for ten minutes.

      - alert: ForecastStale
        expr: prudentials_as_at_seconds - prudentials_forecast_as_at_seconds > 1800 or (prudentials_as_at_seconds unless prudentials_forecast_as_at_seconds)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: There is no forecast, or it is over half an hour behind the positions.

      - alert: RedisLarge
        expr: prudentials_redis_bytes > 4e9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Redis holds over 4 GB.

  - name: inputs
    rules:
      - alert: FeedStale
        expr: max by (feed) (prudentials_feed_age_seconds{feed!="metering"}) > 900
        labels: {severity: critical}
        annotations:
          summary: Nothing has come from {{ $labels.feed }} for fifteen minutes.

      - alert: MeteringStale
        expr: max(prudentials_feed_age_seconds{feed="metering"}) > 5 * 86400 or max(prudentials_live == 1 unless on () prudentials_feed_age_seconds{feed="metering"})
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: There is no metering for the last five days, so positions rest on estimates.

      - alert: NemwebFailing
        expr: max by (report) (prudentials_nemweb_failing) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.report }} report cannot be fetched from NEMWEB, or is stale there.

      - alert: DataParked
        expr: max(prudentials_parked_messages{kind="parked"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Metering has been waiting to enter the ledger for half an hour.

      - alert: DeadLetters
        expr: max by (service) (increase(prudentials_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.service }} service has refused a message.

      - alert: Quarantined
        expr: max by (service) (prudentials_quarantined) > 0
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.service }} service is leaving out an input that it kept failing on.

      - alert: FileRefused
        expr: max(prudentials_problems{kind=~"refused_file|unfinished_load"}) > 0
        labels: {severity: warning}
        annotations:
          summary: A dropped file was refused, or a load stopped part of the way through.

      - alert: PositionsIncomplete
        expr: max(prudentials_incomplete_positions) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: Some positions lack energy, a price or an opening statement, and may be too low.
