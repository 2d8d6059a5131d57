# Prometheus alert rules for orglatch. docs/alerts.md has the fix for each.
groups:
  - name: orglatch
    rules:
      - alert: OrglatchRefreshTokenReused
        expr: increase(orglatch_reuses_total{credential="refresh_token"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A spent refresh token came again at {{ $labels.issuer }}"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-refresh-token-was-reused

      - alert: OrglatchGitHubFailing
        expr: orglatch_service_failing{service="github"} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gets no answers from GitHub"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#github-is-failing

      - alert: OrglatchStoreFailing
        expr: orglatch_service_failing{service=~"store|secrets|secrets_contents"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The service {{ $labels.service }} is failing on {{ $labels.instance }}"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-store-is-failing

      - alert: OrglatchClientSecretRefused
        expr: orglatch_service_failing{service="github_client_secret"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "GitHub refuses the client secret of {{ $labels.issuer }}"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#the-client-secret-is-refused

      # Removals are rare and GitHub does not retry, so one lost delivery matters.
      - alert: OrglatchWebhookBadSignature
        expr: increase(orglatch_webhooks_total{outcome="bad_signature"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A webhook with a bad signature came to {{ $labels.issuer }}"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#webhooks-have-bad-signatures

      - alert: OrglatchStdioServerCrashing
        expr: increase(orglatch_stdio_exits_total{reason="crash"}[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "The stdio server of {{ $labels.issuer }}{{ $labels.resource }} keeps crashing"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-stdio-server-is-crashing

      # A replica that is down exports nothing. The second line knows it by its earlier
      # samples, whatever its job is called.
      - alert: OrglatchReplicaNotReady
        expr: |
          orglatch_ready == 0
          or last_over_time(orglatch_ready[1d]) and on (job, instance) up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not ready to serve {{ $labels.issuer }}"
          runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-replica-is-not-ready
