#!/usr/bin/env bash
# Runs a program as two ranks on two hosts joined by a virtual cable, and prints
# the bytes that crossed it. Call it in new network and mount namespaces.
set -euo pipefail

mount -t tmpfs tmpfs /run
ip netns add far
ip link add cable type veth peer name cable netns far
ip address add 10.77.0.1/24 dev cable
ip link set cable up
ip -n far address add 10.77.0.2/24 dev cable
ip -n far link set cable up
ip -n far link set lo up

# This stands in for ssh.
cat >"$TMPDIR/agent" <<'AGENT'
#!/bin/sh
shift
exec ip netns exec far unshare --uts sh -c "hostname far; $*"
AGENT
chmod +x "$TMPDIR/agent"

mpirun.openmpi --allow-run-as-root --host 10.77.0.1,10.77.0.2 --bind-to none --mca plm_rsh_agent "$TMPDIR/agent" \
  --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include cable --mca oob_tcp_if_include cable -n 2 "$@"
awk '$1 == "cable:" { print "cable bytes:", $2 + $10 }' /proc/net/dev
