# Two images: "gateway" (the default) is Caddy with orglatch, and "agentweaver" is
# the reference application with the stand-in GitHub.

FROM golang:1.26-alpine AS source
ENV CGO_ENABLED=0
WORKDIR /src
RUN go install github.com/caddyserver/xcaddy/cmd/xcaddy@v0.4.5
COPY go.mod go.sum ./
RUN go mod download
COPY . .

FROM source AS build-agentweaver
RUN go build -trimpath -ldflags '-s -w' -o /out/agentweaver ./cmd/agentweaver

FROM source AS build-gateway
# Caddy is go.mod's, not the latest. With a version, which can be any, Go does not
# ask a module proxy about the code that is right here.
RUN mkdir /out && xcaddy build "$(go list -m -f '{{.Version}}' github.com/caddyserver/caddy/v2)" \
	--with github.com/orglatch/orglatch@v0.0.0=. --output /out/caddy

FROM alpine:3.22 AS runtime
# A new volume takes its owner from the directory that it covers.
RUN addgroup -g 10001 app && adduser -D -u 10001 -G app app \
	&& mkdir -p /data /run/caddy && chown app:app /data /run/caddy && chmod 700 /run/caddy
# A number, so that Kubernetes can verify runAsNonRoot.
USER 10001:10001
WORKDIR /data

FROM runtime AS agentweaver
COPY --from=build-agentweaver /out/agentweaver /usr/local/bin/
CMD ["agentweaver", "--help"]

FROM runtime AS gateway
COPY --from=build-gateway /out/caddy /usr/local/bin/
# On its usual port, the admin API would be open to every container in the pod.
ENV CADDY_ADMIN=unix//run/caddy/admin.sock \
	XDG_DATA_HOME=/data \
	ORGLATCH_HEALTH_URL=http://127.0.0.1:8080/readyz
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
	CMD wget -q -Y off -O /dev/null "$ORGLATCH_HEALTH_URL" || exit 1
CMD ["caddy", "run", "--config", "/etc/caddy/Caddyfile"]
