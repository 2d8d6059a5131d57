# The demo in containers: run "docker compose up" and open http://127.0.0.1:8080.
#
# Anyone who reaches the stand-in GitHub can sign in, and every credential here is
# a demo value. Keep the ports on loopback.
#
# All services share the gateway's network namespace, as sidecars do, so 127.0.0.1
# means the same to them as to the browser. Restart them together.

x-github-app: &github-app
  GITHUB_CLIENT_ID: demo-client-id
  GITHUB_CLIENT_SECRET: demo-client-secret

x-sidecar: &sidecar
  build:
    context: .
    target: agentweaver
  network_mode: service:gateway

services:
  gateway:
    build:
      context: .
      target: gateway
    command: [caddy, run, --config, /etc/caddy/Caddyfile]
    environment:
      <<: *github-app
      GITHUB_URL: http://127.0.0.1:9100
      ORGLATCH_ISSUER: http://127.0.0.1:8080
      # A published port arrives on the container's own address, not on its loopback.
      ORGLATCH_BIND: 0.0.0.0
      ORGLATCH_PORT: "8080"
      ORGLATCH_DATA: /data
      # A socket in this container's files, which the sidecars do not share.
      ORGLATCH_ADMIN: &admin unix//run/caddy/admin.sock
      CADDY_ADMIN: *admin # For "docker compose exec gateway caddy orglatch ...".
      AGENTWEAVER_API_ADDR: 127.0.0.1:9101
      AGENTWEAVER_MCP_ADDR: 127.0.0.1:9102
      AGENTWEAVER_API_KEY: olk_demo_key_that_everybody_can_read_here
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:9100:9100 # The stand-in GitHub, for the browser.
    volumes:
      - ./Caddyfile.example:/etc/caddy/Caddyfile:ro
      - gateway:/data

  api:
    <<: *sidecar
    command: [agentweaver, api, --listen, "127.0.0.1:9101", --database, /data/agentweaver.db]
    environment:
      GITHUB_URL: http://127.0.0.1:9100
    volumes:
      - api:/data

  mcp:
    <<: *sidecar
    command: [agentweaver, mcp, --listen, "127.0.0.1:9102"]
    environment:
      AGENTWEAVER_API_URL: http://127.0.0.1:8080

  github:
    <<: *sidecar
    command: [agentweaver, fake-github, --listen, "0.0.0.0:9100"]
    environment:
      <<: *github-app
      GITHUB_CALLBACK_URL: http://127.0.0.1:8080/auth/github/callback

volumes:
  gateway:
  api:
