# Run with: promtool test rules alerts_test.yaml
# A check with no exp_alerts expects silence.
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: one reused refresh token fires for a while, and a reused code does not
    interval: 1m
    input_series:
      - series: orglatch_reuses_total{issuer="site", credential="refresh_token"}
        values: 0x9 1x30
      - series: orglatch_reuses_total{issuer="site", credential="code"}
        values: 0+1x40
    alert_rule_test:
      - {eval_time: 9m, alertname: OrglatchRefreshTokenReused}
      - eval_time: 10m
        alertname: OrglatchRefreshTokenReused
        exp_alerts:
          - exp_labels: {severity: warning, issuer: site, credential: refresh_token}
            exp_annotations:
              summary: A spent refresh token came again at site
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-refresh-token-was-reused
      - {eval_time: 30m, alertname: OrglatchRefreshTokenReused}

  - name: GitHub fails for longer than a blip
    interval: 1m
    input_series:
      - series: orglatch_service_failing{instance="a", service="github"}
        values: 0 1 1 1 0 1x5 0
    alert_rule_test:
      - {eval_time: 3m, alertname: OrglatchGitHubFailing}
      - {eval_time: 9m, alertname: OrglatchGitHubFailing}
      - eval_time: 10m
        alertname: OrglatchGitHubFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, service: github}
            exp_annotations:
              summary: a gets no answers from GitHub
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#github-is-failing
      - {eval_time: 10m, alertname: OrglatchStoreFailing}
      - {eval_time: 10m, alertname: OrglatchClientSecretRefused}
      - {eval_time: 11m, alertname: OrglatchGitHubFailing}

  - name: each store fails
    interval: 1m
    input_series:
      - series: orglatch_service_failing{instance="a", service="store"}
        values: 0 1 1 1 0
      - series: orglatch_service_failing{instance="a", service="secrets"}
        values: 0 1 1 1 0
      - series: orglatch_service_failing{instance="a", service="secrets_contents"}
        values: 0 1 1 1 0
    alert_rule_test:
      - {eval_time: 2m, alertname: OrglatchStoreFailing}
      - eval_time: 3m
        alertname: OrglatchStoreFailing
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, service: store}
            exp_annotations:
              summary: The service store is failing on a
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-store-is-failing
          - exp_labels: {severity: critical, instance: a, service: secrets}
            exp_annotations:
              summary: The service secrets is failing on a
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-store-is-failing
          - exp_labels: {severity: critical, instance: a, service: secrets_contents}
            exp_annotations:
              summary: The service secrets_contents is failing on a
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-store-is-failing
      - {eval_time: 4m, alertname: OrglatchStoreFailing}

  - name: the client secret is refused
    interval: 1m
    input_series:
      - series: orglatch_service_failing{issuer="site", service="github_client_secret"}
        values: 0 1x9 0
    alert_rule_test:
      - {eval_time: 1m, alertname: OrglatchClientSecretRefused}
      - eval_time: 2m
        alertname: OrglatchClientSecretRefused
        exp_alerts:
          - exp_labels: {severity: critical, issuer: site, service: github_client_secret}
            exp_annotations:
              summary: GitHub refuses the client secret of site
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#the-client-secret-is-refused
      - {eval_time: 10m, alertname: OrglatchGitHubFailing}
      - {eval_time: 11m, alertname: OrglatchClientSecretRefused}

  - name: one bad signature fires, and good deliveries do not
    interval: 1m
    input_series:
      - series: orglatch_webhooks_total{issuer="site", outcome="bad_signature"}
        values: 0x9 1x30
      - series: orglatch_webhooks_total{issuer="site", outcome="ok"}
        values: 0+1x40
    alert_rule_test:
      - {eval_time: 9m, alertname: OrglatchWebhookBadSignature}
      - eval_time: 10m
        alertname: OrglatchWebhookBadSignature
        exp_alerts:
          - exp_labels: {severity: warning, issuer: site, outcome: bad_signature}
            exp_annotations:
              summary: A webhook with a bad signature came to site
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#webhooks-have-bad-signatures
      - {eval_time: 30m, alertname: OrglatchWebhookBadSignature}

  - name: the third crash fires, and ordinary exits do not
    interval: 1m
    input_series:
      - series: orglatch_stdio_exits_total{issuer="site", resource="/mcp", reason="crash"}
        values: 0x19 1 2 2 3x30
      - series: orglatch_stdio_exits_total{issuer="site", resource="/mcp", reason="idle"}
        values: 0+5x50
    alert_rule_test:
      - {eval_time: 22m, alertname: OrglatchStdioServerCrashing}
      - eval_time: 23m
        alertname: OrglatchStdioServerCrashing
        exp_alerts:
          - exp_labels: {severity: warning, issuer: site, resource: /mcp, reason: crash}
            exp_annotations:
              summary: The stdio server of site/mcp keeps crashing
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-stdio-server-is-crashing
      - {eval_time: 40m, alertname: OrglatchStdioServerCrashing}

  - name: a replica is unready or down, beside a sound one, a retired one and another program
    interval: 1m
    input_series:
      - series: orglatch_ready{job="j", instance="unready", issuer="site"}
        values: 1 0x19 1x9
      - series: up{job="j", instance="unready"}
        values: 1x30
      - series: orglatch_ready{job="j", instance="down", issuer="site"}
        values: 1 stale _x19 1x9
      - series: up{job="j", instance="down"}
        values: 1 0x19 1x9
      - series: orglatch_ready{job="j", instance="sound", issuer="site"}
        values: 1x30
      - series: up{job="j", instance="sound"}
        values: 1x30
      - series: orglatch_ready{job="j", instance="retired", issuer="site"}
        values: 1 stale
      - series: up{job="j", instance="retired"}
        values: 1 0 stale
      - series: up{job="other", instance="sound"}
        values: 0x30
    alert_rule_test:
      - {eval_time: 2m, alertname: OrglatchReplicaNotReady}
      - eval_time: 20m
        alertname: OrglatchReplicaNotReady
        exp_alerts:
          - exp_labels: {severity: critical, job: j, instance: unready, issuer: site}
            exp_annotations:
              summary: unready is not ready to serve site
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-replica-is-not-ready
          - exp_labels: {severity: critical, job: j, instance: down, issuer: site}
            exp_annotations:
              summary: down is not ready to serve site
              runbook_url: https://github.com/orglatch/orglatch/blob/main/docs/alerts.md#a-replica-is-not-ready
      - {eval_time: 21m, alertname: OrglatchReplicaNotReady}
