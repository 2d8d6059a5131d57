# docs/install.md says how to build a release.
version: 2
project_name: orglatch

builds:
  - main: ./cmd/orglatch
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    overrides:
      # A build with the profile shares no compiled package with one without, and this
      # is the only target on which its gain was measured.
      - goos: linux
        goarch: amd64
        goamd64: v1
        flags: [-trimpath, -pgo=cmd/orglatch/release.pgo]
    ldflags:
      - -s -w
      - -X github.com/orglatch/orglatch/caddymodule/internal/version.linkedVersion=v{{ .Version }}
      # Without a git remote, GoReleaser calls the commit "none". Go's own stamp serves then.
      - -X github.com/orglatch/orglatch/caddymodule/internal/version.linkedCommit={{ if ne .FullCommit "none" }}{{ .FullCommit }}{{ end }}

archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files: [README.md, docs, monitoring/alerts.yaml, monitoring/dashboard.json]

nfpms:
  - formats: [deb, rpm]
    file_name_template: "{{ .ConventionalFileName }}"
    maintainer: The orglatch project
    section: web
    description: Sign in with GitHub, our org only, in front of any MCP server or API
    umask: 0o022
    overrides:
      deb:
        dependencies: [ca-certificates, passwd]
      rpm:
        dependencies: [ca-certificates, shadow-utils]
    scripts:
      postinstall: packaging/postinstall.sh
      preremove: packaging/preremove.sh
    contents:
      - src: packaging/orglatch.service
        dst: /usr/lib/systemd/system/orglatch.service
      - src: packaging/Caddyfile
        dst: /etc/orglatch/Caddyfile
        type: config|noreplace
      - src: packaging/env
        dst: /etc/orglatch/orglatch.env
        type: config|noreplace
        file_info: {mode: 0o600}
      # Not /usr/share/doc, which minimal systems leave out.
      - src: README.md
        dst: /usr/share/orglatch/README.md
      - src: docs
        dst: /usr/share/orglatch/docs
        type: tree
      - src: monitoring/alerts.yaml
        dst: /usr/share/orglatch/monitoring/alerts.yaml
      - src: monitoring/dashboard.json
        dst: /usr/share/orglatch/monitoring/dashboard.json

checksum:
  name_template: checksums.txt

changelog:
  disable: true

release:
  draft: true
