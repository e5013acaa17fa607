import sys

import pytest

from bondwork.missions.cli import main


@pytest.fixture
def bondwork(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its exit code, output and error output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["bondwork", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return command
