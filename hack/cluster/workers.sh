#!/usr/bin/env bash
# More nodes for the sealed cluster, each with its own kubelet and containerd. N is 2 to 9.
#
#   workers.sh add N...         make nodeN, and wait until it is Ready
#   workers.sh remove N...      take it out of the cluster, with its pods and its disk
#   workers.sh power-off N...   end its processes, with no warning to them or to their peers
#   workers.sh power-on N...    start it with its disk as it was, and wait until it is Ready
#   workers.sh reboot N...      power it off and on
#   workers.sh cut N...         drop all its packets, and leave it running
#   workers.sh heal N...        let them through again
#   workers.sh exec N CMD...    run CMD on it, even while it is cut off
#   workers.sh list             print each worker's number, and "on" or "off"
#   workers.sh scale COUNT      add and remove workers until there are COUNT nodes, with the first
#   workers.sh sync             give each running worker the first node's current images
#
# They live among the first node's processes, cgroups and files, so `make cluster-down` removes them.
# Their network is a bridge inside the first node's, and never the machine's own.
. "$(dirname "$0")/../lib.sh"
. hack/cluster/node/cgroups.sh
. hack/cluster/node/boot.sh

STATE=$(dirname "$(hack/cluster/node.sh logs)")
BRIDGE=node0

# init_pid SCRIPT: the machine's id for the process 1 that runs it. Its subshells have the same name.
init_pid() {
  local pid
  for pid in $(pgrep --full "^bash $1 "); do
    if grep -qsP '^NSpid:.*\t1$' "/proc/$pid/status"; then echo "$pid" && return; fi
  done
  return 1
}
worker_pid() { init_pid "$DISK/worker-init.sh"; }
powered() { worker_pid >/dev/null; }
require_power() { powered || die "node$N is off: start it with \`workers.sh power-on $N\`"; }

in_first_network() { nsenter --target "$FIRST" --net -- "$@"; }
first_ctr() { nsenter --target "$FIRST" --mount --pid -- ctr -n k8s.io "$@"; }
on_worker() { nsenter --target "$(worker_pid)" --net --mount --pid --uts --ipc -- "$@"; }
worker_ctr() { on_worker ctr -n k8s.io "$@"; }
kubectl() { command kubectl --kubeconfig "$STATE/kubeconfig" --cache-dir "$STATE/cache" "$@"; }

# await WHAT CMD...
await() {
  local deadline=$((SECONDS + 120))
  until "${@:2}" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || die "node$N: gave up waiting for $1. Its logs are in $DISK/log"
    sleep 0.2
  done
}

add() {
  mkdir -p "$DISK/log"
  sed "s|\$|/node$N|" "$STATE/cgroups" >"$DISK/cgroups"
  # A bridge otherwise takes the address of one of its ports, and changes it when that one goes.
  in_first_network ip link set $BRIDGE address 02:00:00:00:00:01
  in_first_network ip route replace "$(pod_range "$N")" via "$(node_address "$N")"
  power_on
}

remove() {
  [ -d "$DISK" ] || return 0
  power_off
  # The Node goes first, so that its pods' successors are not scheduled there.
  kubectl delete node "node$N" --ignore-not-found >/dev/null
  # Kubernetes would take a minute to collect them.
  kubectl delete pods --all-namespaces --field-selector "spec.nodeName=node$N" \
    --force --grace-period 0 --wait=false >/dev/null 2>&1
  kubectl -n kube-node-lease delete lease "node$N" --ignore-not-found >/dev/null
  in_first_network ip route flush "$(pod_range "$N")"
  keep_logs
  rm -rf "$DISK"
}

# Beside the first node's, since a failure is often looked into after the worker has gone.
keep_logs() {
  local log
  for log in "$DISK"/log/{kubelet,containerd}.log; do
    if [ -f "$log" ]; then cat "$log" >>"$STATE/log/node$N-${log##*/}"; fi
  done
}

# Like the first node, it runs from a copy of its scripts.
launch() (
  cp hack/cluster/node/{worker-init.sh,boot.sh,cgroups.sh} "$DISK"
  cp "$STATE"/{admin.conf,containerd.toml,kubelet.yaml,pods.conflist} "$DISK"
  cd "$DISK"
  # Only the first node's process namespace is entered: a copy of its mounts would pin its volumes.
  nsenter --target "$FIRST" --pid setsid --fork \
    unshare --mount --net --pid --uts --ipc --fork --kill-child --mount-proc \
    "$DISK/worker-init.sh" "$N" </dev/null >>log/init.log 2>&1 8>&-
)

plugged() { in_first_network ip link show "to-node$N" >/dev/null 2>&1; }

# Process 1 cannot be found for a moment, while it enters its cgroup namespace by an exec.
plug() {
  local pid
  pid=$(worker_pid) && in_first_network ip link add "to-node$N" up master $BRIDGE type veth \
    peer name eth0 address "02:00:00:00:00:0$N" netns "$pid"
}

# Ready alone may be left over from before a short power cut.
ready_since_boot() {
  local wanted='{.status.nodeInfo.bootID} {.status.conditions[?(@.type=="Ready")].status}'
  [ "$(kubectl get node "node$N" -o jsonpath="$wanted")" = "$(on_worker cat /run/boot_id) True" ]
}

power_on() {
  powered || launch
  plugged || await "its process 1" plug
  # Until it has mounted its own /run, the socket there may be that of the machine's containerd.
  await "its mounts" on_worker test -e /run/cni-config/pods.conflist
  await containerd worker_ctr version
  copy_images
  on_worker touch /run/images-loaded
  await "it to be Ready" ready_since_boot
  say "node$N is Ready"
}

# The link goes first. Otherwise the kernel closes the dying processes' sockets, and peers know at once.
power_off() {
  local pid
  if plugged; then in_first_network ip link delete "to-node$N"; fi
  if pid=$(worker_pid); then kill -KILL "$pid"; fi
  # A cgroup can be removed only once its last process has gone.
  (cd "$DISK" && await "its processes to end" remove_cgroups)
}

reboot() { power_off; power_on; }

# The link stays up, so the node meets only silence.
cut_off() { require_power && in_first_network ip link set "to-node$N" nomaster; }
heal() { require_power && in_first_network ip link set "to-node$N" master $BRIDGE; }

# images CTR: the name and the digest of each of our images.
images() { "$1" images list | awk '/^localhost\// { print $1, $3 }' | sort; }

# Each is unpacked when a pod first needs it, which most never are.
copy_images() {
  local stale
  stale=$(comm -23 <(images first_ctr) <(images worker_ctr) | cut -d' ' -f1)
  # shellcheck disable=SC2086
  [ -z "$stale" ] || first_ctr images export - $stale | worker_ctr images import --no-unpack - >/dev/null
}

select_worker() {
  [[ $1 == [2-9] ]] || die "\"$1\" is not a worker's number: use 2 to 9"
  N=$1 DISK=$STATE/node$1
}

list() {
  local number
  for number in {2..9}; do
    select_worker "$number"
    if powered; then echo "$N on"; elif [ -d "$DISK" ]; then echo "$N off"; fi
  done
}

scale() {
  local number
  [[ $1 == [1-9] ]] || die "\"$1\" is not a count of nodes: use 1 to 9"
  for number in {2..9}; do
    select_worker "$number"
    if ((N <= $1)); then add; else remove; fi
  done
}

# One that is off gets them when it is powered on.
sync_images() {
  local disk
  for disk in "$STATE"/node[2-9]; do
    [ -d "$disk" ] || continue
    select_worker "${disk##*node}"
    if powered; then copy_images; fi
  done
}

each() {
  local number
  [ $# -gt 1 ] || usage
  for number in "${@:2}"; do select_worker "$number"; done
  for number in "${@:2}"; do
    select_worker "$number"
    [ "$1" = add ] || [ "$1" = remove ] || [ -d "$DISK" ] ||
      die "there is no node$N: make it with \`workers.sh add $N\`"
    "$1"
  done
}

[ $# -gt 0 ] || usage
FIRST=$(init_pid "$STATE/init.sh") || die "the sealed cluster is not running: \`make cluster-up\` starts it"
case $1 in
  add | remove | power-off | power-on | reboot | heal) each "${1/-/_}" "${@:2}" ;;
  cut) each cut_off "${@:2}" ;;
  exec) [ $# -gt 2 ] || usage; select_worker "$2"; require_power; on_worker "${@:3}" ;;
  scale) [ $# = 2 ] || usage; scale "$2" ;;
  list) list ;;
  sync) sync_images ;;
  *) usage ;;
esac
