"""Events on MQTT, and Home Assistant's view of them."""

from heartwire.sinks.mqtt.sink import Mqtt

__all__ = ["Mqtt"]
