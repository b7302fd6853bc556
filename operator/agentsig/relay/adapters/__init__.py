"""One adapter for each protocol that an agent may speak. `base.Adapter` is the interface.

May import `tracking` and what is below it.
"""

# By name, so that a relay loads only the one that it speaks.
ADAPTERS = {
    "POSIX": "posix.adapter:PosixAdapter",
    "SDK": "sdk.adapter:SdkAdapter",
    "ACP": "acp.adapter:AcpAdapter",
    "Stdin": "stdin:StdinAdapter",
}
