groups:
- name: agentsig
  rules:
  - alert: AgentsigNoLeader
    expr: (max(agentsig_leader) or vector(0)) < 1
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: No operator is acting on signals, kills included. Agents keep working.
      runbook: docs/lost-nodes.md#the-operator-and-the-gateway
  - alert: AgentsigSignalsFailing
    expr: sum by (signal) (increase(agentsig_signals_total{outcome="Failed"}[10m])) > 0
    labels: {severity: warning}
    annotations:
      summary: '{{ $labels.signal }} did not reach an agent. status.signals has the cause.'
      runbook: docs/signals.md#outcomes
  - alert: AgentsigLinksDown
    expr: max(agentsig_links_down) > 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: The operator cannot reach {{ $value }} relays, so their agents get no signal. On a lost node they get no kill either.
      runbook: docs/lost-nodes.md#agents
  - alert: AgentsigEntitiesStalled
    expr: max by (entity_namespace, reason) (agentsig_entities_stalled) > 0
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: '{{ $value }} entities in {{ $labels.entity_namespace }} are stalled: {{ $labels.reason }}.'
      runbook: docs/troubleshooting.md#an-entity-is-stalled
  - alert: AgentsigPodsNotTerminating
    expr: max by (entity_namespace) (agentsig_entities_stalled{reason="PodNotTerminating"}) > 0
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: '{{ $value }} agents in {{ $labels.entity_namespace }} should have ended and may still be running, as on a lost node.'
      runbook: docs/lost-nodes.md#agents
  - alert: AgentsigForcedStops
    expr: sum(increase(agentsig_forced_stops_total[30m])) > 2
    labels: {severity: warning}
    annotations:
      summary: Agents are being killed for not stopping in time, which interrupts their runs.
      runbook: docs/signals.md#forced-stops
  - alert: AgentsigNatsDown
    expr: agentsig_nats_down == 1 and agentsig_leader == 1
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: The operator cannot use NATS. Signals work; messages, history and idling wait.
      runbook: docs/lost-nodes.md#nats
  - alert: AgentsigInboxNearlyFull
    expr: agentsig_inbox_fullest_ratio > 0.8 and agentsig_leader == 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: An inbox is over 80% full. New messages are rejected when it is full.
      runbook: docs/troubleshooting.md#a-message-gets-no-answer
  - alert: AgentsigBudgetsSpent
    expr: max by (entity_namespace, profile) (agentsig_budgets_spent) > 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: '{{ $value }} entities in {{ $labels.entity_namespace }} have used up their budget. agentsig top --sort-by budget lists them.'
      runbook: docs/budgets.md#budgets
