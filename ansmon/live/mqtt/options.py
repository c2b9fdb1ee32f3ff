"""What the user asked to have published, and where."""

from dataclasses import dataclass, field

from ansmon.live.mqtt.address import Access


@dataclass(frozen=True)
class Publishing:
    url: str
    monitor_id: str = "monitor"
    access: Access = field(default_factory=Access)
    ecg: bool = False
    home_assistant: bool = False
