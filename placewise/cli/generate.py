"""`placewise generate`."""

from pathlib import Path
from typing import Any

from placewise.errors import log
from placewise.generators.registry import generate
from placewise.io.cities import write_city
from placewise.io.loading import required
from placewise.io.settings import GENERATORS
from placewise.io.writing import require_writable


def write_generated(settings: dict[str, Any]) -> int:
    kind, folder = settings["kind"], Path(required(settings, "out"))
    require_writable([folder / "config.toml"], [])
    parameters = {each.name: settings[each.name] for each in GENERATORS[kind][2] if each.name in settings}
    city = generate(kind, parameters)
    if "data" not in parameters:
        log.warning("No --data was given, so this is a synthetic city of the same size.")
    source = "the real tables" if "data" in parameters else "a synthetic city"
    shown = "".join(f", {name} {value}" for name, value in parameters.items() if name != "data")
    config = write_city(city, folder, f"{kind}, from {source}{shown}")
    if not settings.get("quiet"):
        print(f"wrote {folder}; solve it with: placewise solve --config {config}")
    return 0
