import os
import signal
import sys
import warnings
from types import SimpleNamespace

import pytest
from hypothesis import Phase, settings

os.environ["SDL_VIDEODRIVER"] = "dummy"
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and so would our children
settings.register_profile(
    "quick", max_examples=30, derandomize=True, deadline=None, database=None, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process. Arguments are split at spaces."""
    from polhode.app.cli import main

    def call(line=""):
        monkeypatch.setattr(sys, "argv", ["polhode", *line.split()])
        capsys.readouterr()
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return call
