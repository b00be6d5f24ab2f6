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


@pytest.fixture(scope="session")
def surveyed():
    from polhode.app.precompile.survey import entries

    return entries()


@pytest.fixture(autouse=True)
def _our_stages_are_all_in_the_wheel(surveyed, monkeypatch):
    """Whatever world any test builds, a user who builds it must not wait for the compiler."""
    from polhode.systems.runtime import stage

    make_ready, forgotten = stage.make_ready, set()

    def checking(entries):
        forgotten.update(each.name for each in entries if not each.users and each.name not in surveyed)
        return make_ready(entries)

    monkeypatch.setattr(stage, "make_ready", checking)
    yield
    assert not forgotten, "app/precompile/survey.py has no world that calls these stages in this way"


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
