# The demo with its state in PostgreSQL and its secrets in OpenBao:
#
#   docker compose -f docker-compose.yaml -f docker-compose.stores.yaml up
#
# Every credential here is a demo value. OpenBao's development mode forgets all when
# it stops. The database names keys that are kept there, so it is in memory too.

services:
  gateway:
    # OpenBao joins this container's network, so it cannot be started first.
    command:
      - sh
      - -c
      - |
        until wget -q -Y off -O /dev/null --header "X-Vault-Token: $$VAULT_TOKEN" "$$VAULT_ADDR/v1/secret/config"; do sleep 1; done
        exec caddy run --config /etc/caddy/Caddyfile
    environment:
      ORGLATCH_STORES: shared
      DATABASE_URL: postgres://orglatch:demo-password@postgres/orglatch?sslmode=disable
      VAULT_ADDR: http://127.0.0.1:8200
      VAULT_TOKEN: &vault-token demo-root-token
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: orglatch
      POSTGRES_PASSWORD: demo-password
    tmpfs:
      - /var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets the database up has only a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, orglatch]
      interval: 2s
      retries: 30

  openbao:
    image: openbao/openbao:2.7.1
    command: [server, -dev]
    # The gateway speaks plain HTTP to a vault on loopback only.
    network_mode: service:gateway
    environment:
      BAO_DEV_LISTEN_ADDRESS: 127.0.0.1:8200
      BAO_DEV_ROOT_TOKEN_ID: *vault-token
