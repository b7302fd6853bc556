"""What signals mean and what follows from them. Nothing here does I/O or reads a clock.

    decide                     the entry point: (snapshot, now) -> next status and effects
    snapshot, status, effects  its input, what it stores, and what it asks the controller to do
    signals, states, limits    the tables from which it, the CRD and the docs are all made
    usage, usage_limits        what an agent has used, and what it may use

Its steps:

    budgets      sums up the usage, and says whether the budget is spent
    checkpoint   says what must survive a restore, and makes a restored entity's first status
    admission    gives each new signal an outcome
    pods         follows the pod's state, and says when a pod is created or deleted
    evictions    tells the relay why its pod goes, and autoscalers when to leave the pod alone
    idling       goes Idle without work, and wakes for a message
    orders       tells the relay what to bring about; `reloads` says when that is a new pod
    outbox       carries signals to the agent, and its answers back
    pruning      says when a finished signal leaves the spec
    fencing      closes the inbox at NATS to an agent that must take no message
    finished     restarts a finished entity, or deletes it when its time is up
    claims       has the claims follow their retention policy
    exits        records how the agent ended, and whether it had to be forced
    awaited      names what is awaited; `startup` does so for a pod's start, and `waits` times it
    deadlines    sets every deadline, and says when to decide again
    conditions   sums up as Ready, Reconciling or Stalled; `outages` names what is out of reach
    unenforced   says when a limit that is set cannot act
    changes      lists what a status write changed, for Events and the history

`rollout` does the same for a profile. The package imports only the standard library.
"""
