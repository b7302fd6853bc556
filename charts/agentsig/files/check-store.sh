#!/bin/sh
# check-store.sh STORE CONFIG COMMAND...
#
# Runs COMMAND, unless STORE was written by one NATS server and CONFIG is of a cluster, or the
# reverse. NATS would start on it, and lose streams.
set -eu
store=$1/jetstream config=$2
shift 2

any_exists() { [ -e "$1" ]; }

refuse() {
  echo "nats.replicas cannot change: this volume was written with nats.replicas=$1, and NATS" \
    "would lose messages and history. Set it back to $1. docs/install.md#upgrade says how to" \
    "start with empty storage." >&2
  exit 1
}

# Only a server in a cluster keeps Raft's logs, in _js_.
if grep -q '^cluster {' "$config"; then
  if any_exists "$store"/*/streams/* && ! any_exists "$store"/*/_js_; then refuse 1; fi
elif any_exists "$store"/*/_js_; then
  # Unless they are left over, and the server has run alone since.
  grep -qs '"num_replicas":1' "$store"/*/streams/agentsig-history/meta.inf || refuse 3
fi
exec "$@"
