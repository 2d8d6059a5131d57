#!/bin/sh
# Runs after an installation or an upgrade, from the .deb and the .rpm.
set -e

if ! getent passwd orglatch >/dev/null; then
	getent group orglatch >/dev/null || groupadd --system orglatch
	useradd --system --gid orglatch --home-dir /var/lib/orglatch --no-create-home --shell /usr/sbin/nologin orglatch
fi
# The package does not own this directory, so no removal takes it.
install -d -o orglatch -g orglatch -m 700 /var/lib/orglatch

# A gateway that is not running has no config yet, or was stopped on purpose.
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || true
	systemctl try-restart orglatch.service || true
fi
