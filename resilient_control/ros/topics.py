"""The topics' quality of service."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def latched(depth: int = 1) -> QoSProfile:
    """Reliable, and kept for whoever joins later, so that the order of starting never matters."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reliable(depth: int = 10) -> QoSProfile:
    return QoSProfile(depth=depth)


def newest(depth: int = 1) -> QoSProfile:
    """A best-effort subscription matches both kinds of publisher, and never works off a backlog."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
