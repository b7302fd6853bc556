"""Learns of changes to entities, profiles and pods, and passes them to the registries.

`backlog` fetches what is urgent at the start, `watcher` runs the watches, and `resync` repairs what
they miss. Nothing here decides or writes.

May import `entity`, `profile`, `telemetry` and `clock`.
"""
