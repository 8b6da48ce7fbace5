"""Home Assistant's discovery message, and the state that it points to."""

import re
import zlib
from importlib.metadata import version
from typing import Any

from heartwire.sinks.current import Current

REFRESH = 10.0
"""The state is sent at least this often, and Home Assistant gives it up after three times as long."""
_MEASURED = {"platform": "sensor", "state_class": "measurement", "suggested_display_precision": 0}
_ENTITIES: dict[str, tuple[str, dict[str, Any]]] = {
    "heart_rate": ("heart rate", {**_MEASURED, "unit_of_measurement": "bpm", "icon": "mdi:heart-pulse"}),
    "breathing_rate": ("breathing rate", {**_MEASURED, "unit_of_measurement": "breaths/min", "icon": "mdi:lungs"}),
    "hrv_rmssd": ("HRV (RMSSD)", {**_MEASURED, "unit_of_measurement": "ms"}),
    "hrv_sdnn": ("HRV (SDNN)", {**_MEASURED, "unit_of_measurement": "ms"}),
    "quality": ("signal quality", {"platform": "sensor"}),
    "occupancy": ("occupancy", {"platform": "binary_sensor", "device_class": "occupancy"}),
    "connection": ("connection", {"platform": "sensor", "entity_category": "diagnostic"}),
}


def slug(name: str) -> str:
    """Safe in an id and in a template, and different for different names."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return safe if safe == name else f"{safe}_{zlib.crc32(name.encode()):08x}"


def _entities(current: Current) -> list[tuple[str, str, Any]]:
    values = [(name, key, value) for name, values in current.values().items() for key, value in values.items()]
    return values + [(name, "connection", event["state"]) for name, event in current.sources.items()]


def state(current: Current) -> dict[str, Any]:
    """Null shows as unknown, where leaving a key out would keep the old value."""
    return {
        f"{slug(name)}_{key}": ("ON" if value else "OFF") if isinstance(value, bool) else value
        for name, key, value in _entities(current)
    }


def discovery(hub: str, root: str, current: Current) -> dict[str, Any]:
    components = {}
    for name, key, _ in _entities(current):
        (title, details), field = _ENTITIES[key], f"{slug(name)}_{key}"
        components[field] = {
            **details,
            "unique_id": f"heartwire_{slug(hub)}_{field}",
            "name": f"{name[:1].upper()}{name[1:]} {title}",
            "value_template": f"{{{{ value_json.get('{field}') }}}}",
            "expire_after": round(3 * REFRESH),
        }
    software = {"name": "heartwire", "sw_version": version("heartwire")}
    return {
        "device": {**software, "identifiers": [f"heartwire_{slug(hub)}"], "name": hub, "model": "heartwire"},
        "origin": software,
        "state_topic": f"{root}/state",
        "availability_topic": f"{root}/availability",
        "qos": 1,
        "components": components,
    }
