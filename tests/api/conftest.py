import json
import runpy
import sys

import pytest


@pytest.fixture
def arlequin(capsys, monkeypatch, tmp_path):
    """Runs `python -m arlequin_dolfinx` in this process, for speed, and returns what it prints."""
    monkeypatch.chdir(tmp_path)

    def call(words):
        monkeypatch.setattr(sys, "argv", ["arlequin", *words.split()])
        with pytest.raises(SystemExit) as ending:
            runpy.run_module("arlequin_dolfinx", run_name="__main__")
        out, err = capsys.readouterr()
        assert ending.value.code == 0, err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out

    return call
