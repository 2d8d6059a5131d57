# The gateway beside your MCP server, with two replicas. Untested against a real cluster.
# The sidecar and the sleep hook need Kubernetes 1.30 or later.
#
# The server listens on the pod's loopback, and the Service names only the gateway's port.
# You provide:
#   - an Ingress that ends TLS for mcp.example.com;
#   - the Secret mcp-gateway, with the three variables that the Caddyfile reads;
#   - the Vault role mcp, bound to the service account mcp (docs/secrets.md has its policy);
#   - the log filter of docs/operations.md.
#
# Kubernetes gives the service account's token to every container, so the server could log
# in to Vault too. If it should not, set automountServiceAccountToken: false, and mount a
# projected token in the gateway alone.
#
# /readyz fails on every replica while the vault is down. To go on serving known users then,
# probe /healthz for readiness too.
#
# With SQLite instead, use one replica, the Recreate strategy, and a persistent volume at
# /data that user 10001 can write.
apiVersion: v1
kind: ServiceAccount
metadata: {name: mcp}
---
apiVersion: v1
kind: ConfigMap
metadata: {name: mcp-gateway}
data:
  Caddyfile: |
    {
      grace_period 20s
      servers {
        trusted_proxies static 10.0.0.0/8   # The Ingress's addresses.
        trusted_proxies_strict
      }
    }
    http://:8080 {
      orglatch https://mcp.example.com {
        github {env.GITHUB_CLIENT_ID} {env.GITHUB_CLIENT_SECRET}
        allow org acme
        refresh_grace 2m
        mcp /mcp {
          to 127.0.0.1:3000
        }
        store postgres {env.DATABASE_URL}
        secrets vault https://vault.example.com {
          kubernetes mcp
        }
      }
    }
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: mcp}
spec:
  replicas: 2
  selector:
    matchLabels: {app: mcp}
  template:
    metadata:
      labels: {app: mcp}
    spec:
      serviceAccountName: mcp
      enableServiceLinks: false    # Else the Service sets MCP_PORT=tcp://… in your server.
      terminationGracePeriodSeconds: 60
      initContainers:
        - name: server
          image: your-mcp-server   # Listens on 127.0.0.1:3000, not on 0.0.0.0.
          restartPolicy: Always    # A sidecar: it stops only after the gateway has drained.
      containers:
        - name: gateway
          image: orglatch          # Your build of the Dockerfile.
          envFrom:
            - secretRef: {name: mcp-gateway}
          securityContext: {runAsNonRoot: true, allowPrivilegeEscalation: false}
          lifecycle:
            preStop:
              sleep: {seconds: 10} # Serves on until the Ingress has dropped this pod.
          startupProbe:
            httpGet: {path: /healthz, port: 8080}
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: 8080}
            timeoutSeconds: 5
          volumeMounts:
            - {name: config, mountPath: /etc/caddy, readOnly: true}
      volumes:
        - name: config
          configMap: {name: mcp-gateway}
---
apiVersion: v1
kind: Service
metadata: {name: mcp}
spec:
  selector: {app: mcp}
  ports:
    - {port: 80, targetPort: 8080}
