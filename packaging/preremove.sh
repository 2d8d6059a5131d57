#!/bin/sh
# Runs before an upgrade too. For a removal, dpkg passes "remove" and rpm "0".
set -e

case $1 in
remove | 0)
	if [ -d /run/systemd/system ]; then
		systemctl disable --now orglatch.service || true
	fi
	;;
esac
