"""Writing a generated city as files, with a config that solves it."""

from pathlib import Path

import numpy as np

from placewise.generators.city import City
from placewise.io.writing import replacing, write_table, write_text


def write_city(city: City, folder: Path, comment: str) -> Path:
    """Return the path of the config."""
    files = {}
    for key in ("agents", "items", "quotas", "rankings"):
        if (table := getattr(city, key)) is not None:
            files[key] = f"{key}.csv"
            write_table(folder / files[key], table.header, table.rows)
    if city.utilities is not None:
        files["utilities"] = "utilities.npy"
        with replacing(folder / files["utilities"]) as draft:
            np.save(draft, city.utilities)
    lines = [f"# {comment}", 'problem = "quota"', *(f'{key} = "{name}"' for key, name in files.items())]
    write_text(folder / "config.toml", "\n".join(lines) + "\n")
    return folder / "config.toml"
