"""What a notebook shows, and the animation in a real browser."""

import html
import io
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import esper
import numpy as np
import pytest
from PIL import Image

from crowds import BALL, colliding, put
from polhode.engine import Bivector, Gravity, Torque, Trajectory, Vector, World
from polhode.engine.testing import estimate_error
from polhode.scenes import dice, dzhanibekov
from polhode.systems.render import show

TITLE = '</script><b>"a" & é</b>'
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
PROBE = """<script>
const seen = [document.title, document.querySelector('b').textContent, clock.textContent], opening = picture.src;
scrubber.value = 10;
scrubber.dispatchEvent(new Event('input'));
seen.push(clock.textContent, picture.src != opening);
button.click();
setTimeout(() => {
  button.click();
  seen.push(+scrubber.value, picture.naturalWidth);
  document.body.textContent = 'SEEN' + JSON.stringify(seen);
}, 300);
</script>"""


def test_a_world_an_element_and_a_trajectory():
    world = dzhanibekov.build()
    assert np.asarray(Image.open(io.BytesIO(world._repr_png_()))).max() > 150
    assert Vector(1, -2, 0)._repr_latex_() == r"$\mathbf{e}_{1} - 2\,\mathbf{e}_{2}$"
    assert r"10^{-7}" in Bivector(e12=1e-7)._repr_latex_()
    run = world.record(240, every=4)
    assert repr(run) == "<Trajectory of 1 body at 61 instants from 0 to 1 s>"
    assert np.array_equal(run.plot().axes[0].lines[1].get_ydata(), run.omega[:, 0, 1])


def test_five_seconds_of_one_body_are_under_a_megabyte():
    page = show(dzhanibekov.build(), 5, overlays=["omega", "momentum", "poinsot", "plots"])._repr_html_()
    assert 200_000 < len(page.encode()) < 1_000_000 and "://" not in page


def test_showing_leaves_the_world_alone():
    world, twin = dice.build(), dice.build()
    show(world, 0.2)
    world.step(10)
    twin.step(10)
    assert world.digest() == twin.digest()
    with pytest.raises(ValueError, match=r"seconds.*-1"):
        show(world, -1)


def test_the_command_writes_a_page(cli):
    assert cli("run dzhanibekov --seconds 0.5 --video a.html").status == 0
    assert re.findall(r"^\['([\d.]+)'", Path("a.html").read_text(), re.MULTILINE) == [
        f"{k / 20:.2f}" for k in range(11)
    ]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_it_plays_and_scrubs_in_a_browser(tmp_path):
    page = tmp_path / "a.html"
    show(dzhanibekov.build(), 1, title=TITLE).save(page)
    page.write_text(page.read_text() + PROBE)
    off = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = ["--headless", "--no-first-run", "--virtual-time-budget=2000", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += [f"--disable-{name}" for name in off] + ["--no-sandbox"] * (hasattr(os, "getuid") and os.getuid() == 0)
    done = subprocess.run([BROWSER, *flags, "--dump-dom", page.as_uri()], capture_output=True, timeout=90, check=True)
    *seen, played, width = json.loads(html.unescape(re.search(r"SEEN(\[.*\])", done.stdout.decode())[1]))
    assert seen == [TITLE, TITLE, "0.00 s", "0.50 s", True] and 13 <= played <= 17 and width == 640


def test_what_is_not_finite_is_not_typeset():
    with np.errstate(all="ignore"):
        huge = Bivector(e12=1e308, e23=2) * 10
    assert huge._repr_latex_() is None and (huge - huge)._repr_latex_() is None and "inf" in repr(huge)


def test_a_record_of_no_bodies_is_an_empty_table():
    frame = World().record(2, extra={"p": World.momentum, "torque": Torque.body}).to_pandas()
    assert len(frame) == 0 and {"t", "qw", "p_z", "torque_12"} <= set(frame)


def test_further_quantities_come_back_from_csv():
    world = dice.build(count=2)
    world.add(world.bodies.entity[0], Torque(body=Bivector(e31=1e-6)))
    extra = {"torque": Torque.body, "my_time": lambda w: w.time, "p": World.momentum, "pair": lambda w: (1, np.inf)}
    (run := world.record(3, extra=extra)).save("run.csv")
    loaded = Trajectory.load("run.csv")
    assert loaded.to_pandas().equals(run.to_pandas()) and np.array_equal(loaded["p"][:, 1], run["p"])
    assert np.array_equal(loaded["torque"], run["torque"], equal_nan=True)


@pytest.mark.parametrize("look_ahead", [lambda w: show(w, 0.6, size=(32, 32)), lambda w: estimate_error(w, 150)])
def test_a_private_copy_calls_none_of_the_games_handlers(look_ahead):
    def dropping():
        world = colliding(ground=True)
        put(world, BALL, (0, 0, 0.5), Gravity())
        return world

    def hear(contact):
        heard.append(contact)

    heard, world = [], dropping()
    esper.set_handler("contact_began", hear)
    try:
        look_ahead(world)
        world.step(150 - world.tick)
        with_copy = len(heard)
        dropping().step(150)
    finally:
        esper.remove_handler("contact_began", hear)
    assert len(heard) == 2 * with_copy > 0
