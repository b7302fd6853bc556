"""The relay: the sidecar that passes signals and messages to the agent, and shuts it down in order.

Each part may import only those below it, and `service` puts them together. `__main__` and `main`
make a process of it.

    server          the port on which the operator and kubelet call
    control, inbox  act on orders, signals and limits; take messages and acknowledge them
    adapters        one for each protocol that an agent may speak
    tracking        the runs in progress, and the signals that the agent has been given
    usage           what the agent has used, which limit that has passed, and loops in its calls
    messaging       NATS: the connection, the history and the notes
    process         the agent's processes
    storage         what must survive a restart of the relay
    state_machine   the relay's life as a table, with no I/O
    changes         how the parts wake each other

Every import is paid for in each pod's memory and start, so no `__init__` imports anything.
`lazy_imports` holds back what the libraries import.
"""
