import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from placewise.cli.main import main


@pytest.fixture
def data():
    """The folder of real data, which is not part of the repository."""
    folder = os.environ.get("PLACEWISE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PLACEWISE_DATA is not set")
    return Path(folder)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, after writing the given files there."""
    monkeypatch.chdir(tmp_path)

    def run(line, files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        words = line.split() if isinstance(line, str) else [str(word) for word in line]
        code = main(words)
        out, err = capsys.readouterr()
        document = json.loads(out, parse_constant=pytest.fail) if "--json" in words and out else None
        return SimpleNamespace(code=code, out=out, err=err, json=document)

    return run
