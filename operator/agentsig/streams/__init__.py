"""Messages and history on NATS JetStream. docs/inbox.md and docs/history.md are the contract.

    layout         the names of streams and subjects
    connection     connects to NATS and stays connected
    refusals       tells a lasting refusal from an outage, and names its fix
    certificates   client certificates, and how one reaches a relay
    credentials    the JWTs that say who may use which subject
    inbox          sends a message
    headers        what a message's headers say, in the inbox and once it is kept
    notes          what a relay has noted of each message, and how it learns of a cancel
    listing        reads the messages of an inbox, and those that are kept
    edits          removes a message, or queues a kept one again
    direct         reads or counts a stream's messages with no consumer
    envelope       encodes a history event; `history` reads them
    search         finds events in a history; `results` makes a message's result of them
    logs           keeps the end of each agent's log
    admin          what only the operator does: consumers, its own events, cleanup
    provisioning   creates the streams, and keeps their settings
    account_limits what the account allows the streams

The relay imports this package, so it uses no library but NATS's own and PyNaCl.
"""
