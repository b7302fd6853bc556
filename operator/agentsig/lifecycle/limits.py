"""Every fixed size and wait. docs/limits.md says what happens at each."""

from datetime import timedelta

SPEC_SIGNALS = 64  # the last entry is reserved for a kill
PRUNE_BATCH = 8  # with this many entries listed, no finished one waits to be pruned
HISTORY = 32  # kept in `status.signals` beyond those that are still needed
SIGNAL_RECORDS = 128  # all of `status.signals`: more than the other limits here can add up to
PAYLOAD_BYTES = 8192
JSON_DEPTH = 32
RAISED = 8  # signals that an agent may have raised and not yet had settled
NOTICES = 8  # handler calls that may wait for a relay that cannot be reached

ID_LENGTH = 64
REASON_LENGTH = 1024
SENDER_LENGTH = 253
RUN_LENGTH = 64
MESSAGE_LENGTH = 2048  # of text that we quote from the API server or kubelet
NAMED_PROCESSES = 3  # of those that refuse a signal
RESULT_BYTES = 3072  # leaves room in a container's 4 KiB termination message

REPORTED_TOKENS = 10**9  # in one figure of one report of usage
REPORTED_COST = 10**6
COST_PLACES = 9
USAGE_TOTAL = 10**15  # which a JavaScript number still holds exactly
BUDGET_WARNING_PERCENT = 80
ENFORCED = 8  # signals that the relay has sent for a limit, and status does not hold yet

PRUNE_DELAY = timedelta(seconds=3)
EXIT_BUFFER = timedelta(seconds=5)
LONG_RUN = timedelta(seconds=30)  # from here on, autoscalers are to leave its pod alone
INTERRUPT_ANSWER = timedelta(seconds=5)
SCRIPT_CLEANUP = timedelta(seconds=300)  # or the grace period, if that is longer
HANDLER_WAIT = timedelta(seconds=10)
UNBLOCK_WAIT = timedelta(seconds=1)
DELIVERY_WAIT = timedelta(seconds=300)
INTERRUPT_WAIT = timedelta(seconds=30)
LINK_TIMEOUT = timedelta(seconds=10)
RELAY_START_TIMEOUT = timedelta(seconds=50)  # on top of that, on a busy node
NATS_TIMEOUT = timedelta(seconds=30)
NATS_START_TIMEOUT = timedelta(seconds=60)  # on top of that, since an install starts NATS too
POD_TERMINATION_TIMEOUT = timedelta(seconds=15)
SCHEDULING_TIMEOUT = timedelta(seconds=30)  # an autoscaler has reacted by then
MOUNT_TIMEOUT = timedelta(seconds=45)
START_STEP_TIMEOUT = timedelta(seconds=900)  # a new node, a large image, a long init container
READY_TIMEOUT = timedelta(seconds=300)  # as long as `helm --wait` waits by default
START_DETAIL_DELAY = timedelta(seconds=10)
POD_EVENTS_INTERVAL = timedelta(seconds=600)
API_TIMEOUT = timedelta(seconds=120)
HALTED_ROLLOUT_TIMEOUT = timedelta(seconds=600)
ROLLOUT_TIMEOUT = timedelta(days=1)
FIRST_USAGE_WAIT = timedelta(seconds=600)
FAILED_POD_BACKOFF = timedelta(seconds=10)
