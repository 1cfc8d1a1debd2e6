# Run deploy/configure once, then: docker compose build && docker compose up --wait
# docs/deployment.md has the rest.
name: nem-prudentials

x-lasting: &lasting
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-product: &product
  <<: *lasting
  image: nem-prudentials:local
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: ["/tmp:mode=1777,size=16m"]
  stop_grace_period: 45s
  env_file: .env
  environment: &settings
    PRUDENTIALS_REDIS_URL: ${PRUDENTIALS_REDIS_URL:-redis://:${REDIS_PASSWORD:-}@redis:6379}
    PRUDENTIALS_KAFKA: ${PRUDENTIALS_KAFKA:-kafka:9092}
    PRUDENTIALS_RECORD: /data/record
    PRUDENTIALS_ALERTS: /etc/prudentials/alerts.toml
    PRUDENTIALS_HOST: 0.0.0.0
    # Uploads and large files are unpacked on disk, since /tmp is in memory.
    TMPDIR: /data/spool
    # These are in .env for other containers.
    PRUDENTIALS_FIRST_PASSWORD: ""
    GRAFANA_PASSWORD: ""
    MONITORING_PASSWORD: ""
  volumes:
    - &local ./deploy/local/prudentials:/etc/prudentials:ro
    - &spool spool:/data/spool
  networks: [state, watched]
  depends_on: &servers
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}

x-service: &service
  <<: *product
  healthcheck:
    test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
    interval: 15s
    timeout: 10s
    retries: 4
    start_period: 3m

services:
  kafka:
    <<: *lasting
    image: apache/kafka:4.0.2
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9094
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9094
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # With one broker there is no replica to fall back on, so a message is on the disk before it is acknowledged.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: 1
      # Trimming frees whole segments.
      KAFKA_LOG_SEGMENT_BYTES: 134217728
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 1
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    volumes: ["kafka:/var/lib/kafka/data"]
    networks: [state]
    stop_grace_period: 1m
    healthcheck:
      # Kafka's own tools each start a JVM, which would take a core from the services every time.
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/9092"]
      interval: 5s
      timeout: 5s
      retries: 6
      start_period: 2m

  redis:
    <<: *lasting
    image: redis:7.4-alpine
    command: >-
      redis-server --port 6379 --dir /data --requirepass "${REDIS_PASSWORD:?Run deploy/configure first}"
      --appendonly yes --appendfsync always --save "" --maxmemory-policy noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-}
    volumes: ["redis:/data"]
    networks: [state]
    stop_grace_period: 1m
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      retries: 6
      start_period: 10m

  archive:
    <<: *service
    build: .
    command: [serve, archive, --port, "8000"]
    volumes: [*local, *spool, "record:/data/record"]

  ingest:
    <<: *service
    command: [serve, ingest, --port, "8000", --folder, /data/drop]
    volumes: [*local, *spool, "${DROP_FOLDER:-drop}:/data/drop"]

  # Each further worker takes a share of the partitions: docker compose up --scale meters=4
  meters:
    <<: *service
    command: [serve, meters, --port, "8000", --folder, /data/meters]
    volumes: [*local, *spool, &meters "meters:/data/meters"]
    cpu_shares: 128

  aggregator:
    <<: *service
    command: [serve, aggregator, --port, "8000", --folder, /data/meters]
    volumes: [*local, *spool, *meters]
    cpu_shares: 128

  sequencer:
    <<: *service
    command: [serve, sequencer, --port, "8000"]

  estimator:
    <<: *service
    command: [serve, estimator, --port, "8000"]

  ledger:
    <<: *service
    command: [serve, ledger, --port, "8000"]

  calls:
    <<: *service
    command: [serve, calls, --port, "8000"]

  reviews:
    <<: *service
    command: [serve, reviews, --port, "8000"]

  alerts:
    <<: *service
    command: [serve, alerts, --port, "8000"]

  forecast:
    <<: *service
    command: [serve, forecast, --port, "8000"]
    cpu_shares: 128

  # Ends once there is an admin, without whom the API will not listen on a network, and a token for Prometheus.
  first-users:
    <<: *product
    restart: "no"
    command: [users, bootstrap, --token-file, /data/token/prometheus]
    environment:
      <<: *settings
      PRUDENTIALS_FIRST_PASSWORD: ${PRUDENTIALS_FIRST_PASSWORD:-}
    volumes: [*local, *spool, "token:/data/token"]
    depends_on:
      archive: {condition: service_healthy}

  # Nothing may depend on it: it is unhealthy while any service or alert channel fails, though the console still works.
  api:
    <<: *service
    command: [serve, api, --port, "8000"]
    ports: ["127.0.0.1:${CONSOLE_PORT:-8000}:8000"]
    volumes: [*local, *spool, "record:/data/record"]
    depends_on:
      <<: *servers
      first-users: {condition: service_completed_successfully}

  # Any command of the product: docker compose run --rm cli status
  cli:
    <<: *product
    restart: "no"
    profiles: [tools]
    command: [status]
    volumes: [*local, *spool, "record:/data/record", "${BACKUP_FOLDER:-backups}:/data/backups"]
    depends_on: {}

  # Ends once it has written the login that Prometheus and Alertmanager ask for. Neither starts without it.
  monitoring-login:
    <<: *product
    restart: "no"
    command: [users, monitoring-login, --folder, /data/login]
    environment:
      <<: *settings
      MONITORING_PASSWORD: ${MONITORING_PASSWORD:?Run deploy/configure first}
    volumes: [*local, *spool, "login:/data/login"]
    depends_on: {}

  # These three wait for no service, since they must be able to say that the rest is down.
  prometheus:
    <<: *lasting
    image: prom/prometheus:v3.13.5
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.config.file=/data/login/web.yml
      - --web.listen-address=0.0.0.0:9090
      - --web.external-url=http://127.0.0.1:${PROMETHEUS_PORT:-9090}
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
      - token:/data/token:ro
      - &login login:/data/login:ro
    networks: [watched]
    depends_on: &logged-in
      monitoring-login: {condition: service_completed_successfully}
    healthcheck:
      # Well means that it answers, and asks for a login. Sending one would show the password in the list of processes.
      test: [CMD-SHELL, "wget -S -O /dev/null http://127.0.0.1:9090/-/ready 2>&1 | grep -q '401 Unauthorized'"]
      interval: 15s
      start_period: 2m

  alertmanager:
    <<: *lasting
    image: prom/alertmanager:v0.34.2
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
      - --web.config.file=/data/login/web.yml
      - --web.listen-address=0.0.0.0:9093
      - --web.external-url=http://127.0.0.1:${ALERTMANAGER_PORT:-9093}
    ports: ["127.0.0.1:${ALERTMANAGER_PORT:-9093}:9093"]
    volumes: ["./deploy/local/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager", *login]
    networks: [watched]
    depends_on: *logged-in
    healthcheck:
      test: [CMD-SHELL, "wget -S -O /dev/null http://127.0.0.1:9093/-/ready 2>&1 | grep -q '401 Unauthorized'"]
      interval: 15s
      start_period: 1m

  grafana:
    <<: *lasting
    image: grafana/grafana:13.4.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?Run deploy/configure first}
      MONITORING_PASSWORD: ${MONITORING_PASSWORD:-}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/exposure.json
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    networks: [watched]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      start_period: 2m

networks:
  # Only the product's containers reach Kafka and Redis.
  state: {internal: true}
  watched: {}

volumes:
  kafka: {}
  redis: {}
  record: {}
  meters: {}
  drop: {}
  backups: {}
  spool: {}
  token: {}
  login: {}
  prometheus: {}
  alertmanager: {}
  grafana: {}
