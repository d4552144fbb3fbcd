"""Who is who. A peer is a role and a name, because an AP and a client may share a name."""

AP = "ap"
CLIENT = "client"
COORDINATOR = "coordinator"
MONITOR = "monitor"


def ap_peer(name: str) -> str:
    return f"{AP}:{name}"


def client_peer(name: str) -> str:
    return f"{CLIENT}:{name}"


def role_of(peer: str) -> str:
    return peer.partition(":")[0]


def name_of(peer: str) -> str:
    """The name a user gave. The coordinator and the monitor are named after their role."""
    return peer[peer.find(":") + 1 :]


def describe(peer: str) -> str:
    role, _, name = peer.partition(":")
    return f"{'AP' if role == AP else role} {name}" if name else f"the {role}"
