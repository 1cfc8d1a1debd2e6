# Serves the console over TLS, through Caddy. To use it, put this in .env: COMPOSE_FILE=docker-compose.yml:deploy/tls.yml
services:
  api:
    # The proxy is now the only way in, so its word for a visitor's address is taken. The lockout counts by that.
    ports: !reset []
    environment:
      FORWARDED_ALLOW_IPS: "*"

  proxy:
    image: caddy:2.11-alpine
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
    command: [caddy, run, --config, /etc/caddy/Caddyfile]
    ports: ["${TLS_ADDRESS:-127.0.0.1}:${TLS_PORT:-443}:8443"]
    volumes:
      - ./deploy/caddy:/etc/caddy:ro
      - ./deploy/local/tls:/etc/tls:ro
    networks: [watched]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "8443"]
      interval: 15s
      start_period: 30s
