"""The window, driven by real pygame events on the dummy driver."""

import itertools
import os
import time
from pathlib import Path

import numpy as np
import pygame
import pytest
import trimesh

from polhode.app import recording
from polhode.app.sandbox import screen
from polhode.app.sandbox.launch import Window
from polhode.app.sandbox.loader import session_of
from polhode.app.sandbox.pacer import Pacer
from polhode.app.sandbox.session import Session
from polhode.app.scene import Scene
from polhode.engine import Hinge, RigidBody, Slider, SolverSettings, Vector
from polhode.engine.files import container
from support import ROOT

SCENE = '''"""A ball."""
from polhode.engine import *
from polhode.systems import physics

def build(*, mass: float = 1.0) -> World:
    world = World(dt=0.01, systems=physics())
    world.spawn(RigidBody.solid(Sphere(1), mass=mass), Visual(Sphere(1)))
    return world
'''


class User:
    def __init__(self, name="dzhanibekov", session=None, **options):
        self.window = Window(session or session_of(Scene.open(name)), size=(960, 600), **options)
        self.box = self.window.box
        self.box.pacer.spent = lambda *_: None  # the tests must not depend on this machine's speed
        self.box.pacer._cost = 1e-9
        pygame.event.clear()
        self.settle()

    def wait(self, frames=1, elapsed=1 / 60):
        for _ in range(frames):
            self.window.frame(elapsed)

    def settle(self):
        self.wait(1, 0)
        while self.box.loader:
            time.sleep(0.01)
            self.wait(1, 0)

    def send(self, kind, **values):
        pygame.event.post(pygame.event.Event(kind, **values))
        self.settle()

    def key(self, key, frames=0):
        self.send(pygame.KEYDOWN, key=key)
        self.wait(frames)
        self.send(pygame.KEYUP, key=key)

    def drag(self, start, by=(0, 0), button=1, frames=0):
        end = start[0] + by[0], start[1] + by[1]
        self.send(pygame.MOUSEBUTTONDOWN, pos=start, button=button)
        self.send(pygame.MOUSEMOTION, pos=end, rel=by)
        self.wait(frames)
        self.send(pygame.MOUSEBUTTONUP, pos=end, button=button)

    def click(self, name, along=0.5):
        rect = next(area.rect for area in reversed(self.window.ui.areas) if area.name.startswith(name))
        self.drag((rect.x + min(round(along * rect.w), rect.w - 1), rect.centery))

    def pixel_of(self, entity):
        place = self.box.world.body(entity).position.to_array()
        return tuple(self.box.render._views[0].project(place[None])[0][0].round().astype(int).tolist())

    def picture(self):
        return pygame.surfarray.array3d(self.window.surface)


@pytest.fixture
def ball():
    Path("ball.py").write_text(SCENE)
    return User("ball.py")


def test_the_tick_is_fixed_whatever_the_frame_rate():
    digests = set()
    for frames in (10, 23):
        user = User()
        user.wait(frames, 0.5 / frames)
        digests.add((user.box.world.tick, user.box.world.digest()))
    assert len(digests) == 1 and digests.pop()[0] == 120


def test_an_overloaded_scene_slows_down_and_says_so():
    user = User()
    user.box.pacer = Pacer()
    user.box.pacer._cost, user.box.pacer.spent = 0.025, lambda *_: None
    user.wait(10)
    assert user.box.world.tick == 10 and "Slowed" in screen.notices(user.box)[0][0]


def test_a_message_shows_until_the_kernels_are_ready():
    window = Window(session_of(Scene.open("dzhanibekov")))
    window.box.loader.waited = 3
    screen.draw(window.ui, window.box, window.surface)
    assert "Loading" in screen.notices(window.box)[0][0] and pygame.surfarray.array3d(window.surface).max() > 200


def test_the_solvers_work_is_shown_and_so_is_a_budget_that_runs_out():
    user = User("dice")
    user.wait(45)
    meter = user.box.session.meter
    assert meter.shown.substeps >= meter.ticks >= 120 and not screen.notices(user.box)
    user.box.world.spawn(SolverSettings(max_iterations=1, tolerance=1e-12))
    with pytest.warns(UserWarning, match="max_iterations=1"):
        user.wait(65)
    assert any("ran out of a budget" in text for text, _ in screen.notices(user.box))


def test_pause_step_speed_and_reset():
    user = User()
    user.key(pygame.K_SPACE)
    still = user.picture()
    user.wait(3)
    assert user.box.world.tick == 0 and (user.picture() == still).all()
    user.key(pygame.K_RIGHT)
    user.click("Step")
    user.key(pygame.K_LEFT)
    assert user.box.world.tick == 1
    user.key(pygame.K_UP)
    user.click("Play")
    user.wait(2)
    assert user.box.world.tick == 17
    user.key(pygame.K_r)
    assert user.box.world.tick == 0


def test_orbit_pan_and_zoom(ball):
    camera = ball.box.render.camera
    azimuth, radius, (x, y) = camera.azimuth, camera.radius, ball.pixel_of(1)
    ball.drag((30, 300), (50, 0))
    assert camera.azimuth < azimuth
    ball.drag((30, 300), (40, -20), button=3)
    assert ball.pixel_of(1) == pytest.approx((x + 40, y - 20), abs=1)
    ball.send(pygame.MOUSEWHEEL, y=1)
    assert camera.radius < radius and not ball.box.session.recording.commands


def test_torque_keys_and_pulling(ball):
    body = ball.box.world.body(1)
    ball.key(pygame.K_d, frames=6)
    ball.wait(2)
    assert body.omega.to_array() == pytest.approx([0, 0, -0.3])
    ball.drag(ball.pixel_of(1), (0, -60), frames=5)
    assert body.velocity.z > 0.5 and not ball.box.hand.busy


def test_dragging_a_light_link_lifts_the_whole_arm():
    user = User("robot")
    world = user.box.world
    user.wait(600)
    finger = world.find(Slider)[0][1].body
    low = world.body(finger).position.z
    user.drag(user.pixel_of(world.find(Hinge)[2][1].body), (120, -200), frames=90)
    assert world.body(finger).position.z > low + 0.1 and not user.box.error


def test_add_select_and_remove(ball):
    ball.key(pygame.K_n)
    assert ball.box.selected == 2
    ball.drag(ball.pixel_of(1))
    for left in ([2], [], []):
        ball.key(pygame.K_DELETE)
        assert ball.box.world.bodies.entity.tolist() == left and not ball.box.error


def test_sliders(ball):
    ball.click("I₁₂", 1.0)
    assert ball.box.world.get(1, RigidBody).moments.i12 == pytest.approx(0.8)
    ball.click("mass", 1.0)
    assert ball.box.world.get(1, RigidBody).mass == 2
    ball.click("mass", 0.0)
    assert "mass must be positive" in ball.box.error and ball.box.world.get(1, RigidBody).mass == 2


def test_dialogs_overlays_and_screenshots(ball):
    plain = ball.picture()
    for key in (pygame.K_F1, pygame.K_5, pygame.K_h):
        ball.key(key)
        assert (ball.picture() != plain).any()
        ball.key(key)
        assert (ball.picture() == plain).all()
    for _ in range(2):
        ball.key(pygame.K_F12)
    assert (pygame.surfarray.array3d(pygame.image.load("polhode-ball-1.png")) == plain).all() and os.path.exists(
        "polhode-ball-2.png"
    )
    ball.key(pygame.K_TAB)
    ball.click("orbit")
    assert ball.box.title == "orbit"
    ball.key(pygame.K_ESCAPE)
    assert not ball.box.running


@pytest.mark.parametrize("size", [(20, 20), (320, 240), (640, 400), (700, 1000), (1920, 1080)])
def test_no_two_controls_overlap_at_any_size(size):
    user = User("heavy_top")
    pygame.display.set_mode(size, pygame.RESIZABLE)
    user.wait()
    rects = [area.rect for area in user.window.ui.areas if area.name not in ("panel", "bar")]
    assert not any(
        a.colliderect(b) for a, b in itertools.combinations(rects + [v.rect for v in user.box.render._views], 2)
    )
    for key in (pygame.K_F1, pygame.K_TAB):
        user.key(key)
    assert not user.box.error


def test_a_saved_file_reloads_and_a_broken_one_leaves_the_old_scene_running(ball):
    Path("ball.py").write_text(SCENE.replace("mass=mass", "mass=mas"))
    ball.settle()
    ball.wait(3)
    assert "ball.py, line 7: NameError" in ball.box.error and ball.box.world.tick == 5
    Path("ball.py").write_text(SCENE.replace("= 1.0", "= 25.0") + "def overlay(world, sketch): 1 / 0\n")
    ball.settle()
    assert ball.box.world.get(1, RigidBody).mass == 25 and "line 9: ZeroDivisionError" in ball.box.error
    ball.key(pygame.K_ESCAPE)
    assert not ball.box.error and ball.box.running


def test_dropped_files(ball):
    trimesh.creation.box((1, 2, 3)).export("part.stl")
    ball.send(pygame.DROPFILE, file="part.stl")
    assert ball.box.world.get(1, RigidBody).mass == pytest.approx(6000)
    ball.send(pygame.DROPFILE, file="notes.txt")
    assert "notes.txt" in ball.box.error and ball.box.title == "mesh"


def meddled(name):
    user = User(name)
    user.wait(5)
    user.key(pygame.K_q, frames=3)
    user.drag(user.pixel_of(1), (30, -30), frames=3)
    user.key(pygame.K_n)
    user.click("I₂₃", 0.6)
    user.wait(8)
    return user


@pytest.mark.parametrize("name", ["dzhanibekov", "dice", "turntable"])
def test_rewind_go_on_and_replay(name, cli):
    user = meddled(name)
    world = user.box.world
    end, digest = world.tick, world.digest()
    user.click("timeline", 0.5)
    assert 0 < world.tick < end and user.box.paused
    user.click("timeline", 1.0)
    assert world.digest() == digest
    user.click("timeline", 0.5)
    user.key(pygame.K_SPACE, frames=20)
    user.key(pygame.K_F5)
    assert {command["do"] for command in user.box.session.recording.commands} == {"torque", "force"}
    assert f"matches: {world.tick} ticks" in cli(f"replay polhode-{name}-1.replay").out
    viewer = User(session=Session(*recording.read(f"polhode-{name}-1.replay", None)))
    viewer.wait(6, 0.1)
    assert viewer.box.paused and viewer.box.world.digest() == world.digest() and "matches" in viewer.box.toast


def test_a_replay_names_the_first_tick_that_differs(cli):
    meddled("dzhanibekov").box.session.write("a.replay")
    source = container.read("a.replay")
    next(c for c in source.header["recording"]["commands"] if c["tick"] == 30)["body"][0] *= 1.001
    container.write(source)
    done = cli("replay a.replay")
    assert (
        done.status == 1
        and "first differs from the recording at tick 48" in done.err
        and "agreed at tick 24" in done.err
    )


def test_the_version_1_recording_replays(cli):
    Path("old.replay").write_bytes((ROOT / "tests/data/version1.replay").read_bytes())
    assert "The replay matches" in cli("replay old.replay").out


def test_the_past_is_thinned_but_stays_reachable():
    session = session_of(Scene.open("dzhanibekov"))
    session.advance(1000)
    early = session.world.digest()
    session.advance(240 * 300)
    assert len(session._keyframes) <= 32 and len(session.recording.digests) <= 2048
    session.seek(1000)
    assert session.world.digest() == early


def test_the_command_writes_its_files(cli):
    assert cli("sandbox heavy_top --frames 5 --screenshot a.png --record a.replay").status == 0
    assert (
        np.ptp(pygame.surfarray.array3d(pygame.image.load("a.png"))) > 200 and "matches" in cli("replay a.replay").out
    )


def test_a_law_reloads_with_the_module_that_it_calls_and_rewinds():
    Path("gains.py").write_text("def pull():\n    return 1.0\n")
    Path("pulled.py").write_text(
        "from polhode.engine import *\nfrom polhode.systems import *\nfrom gains import pull\n"
        "class Tank(Component):\n    used: int = 0\n"
        "@law\ndef thrust(body: State, tank: Tank) -> Load:\n    return Load(force=Vector(pull(), 0, 0))\n"
        "@rule\ndef burn(body: State, tank: Tank) -> None:\n    tank.used += 1\n"
        "def build():\n    world = World(1 / 60, [burn, *physics(torques=[thrust])])\n"
        "    world.spawn(RigidBody.solid(Sphere(1), mass=1), Tank())\n    return world\n"
    )
    user = User("pulled.py")
    Path("gains.py").write_text("def pull():\n    return -2.0\n")
    user.settle()
    user.wait(90)
    user.box.seek(75)
    assert user.box.world.body(1).velocity.x == pytest.approx(-2.5) and not user.box.error
    assert user.box.world.get(1, user.box.session.scene.module.Tank).used == 75


def test_letter_keys_work_on_a_cyrillic_layout(ball):
    ball.send(pygame.KEYDOWN, key=ord("й"), scancode=pygame.KSCAN_Q)
    ball.wait(3)
    ball.send(pygame.KEYUP, key=ord("й"), scancode=pygame.KSCAN_Q)
    assert ball.box.world.body(1).omega.e23 > 0 and not ball.box.hand.busy


def test_a_thrown_ball_hits_what_is_under_the_pointer_and_replays(cli):
    user = User("dominoes")
    user.wait(2)
    user.send(pygame.MOUSEMOTION, pos=user.pixel_of(45), rel=(0, 0))
    user.key(pygame.K_t)
    user.key(pygame.K_n)
    user.wait(40)
    assert not user.box.error and user.box.world.body(45).position.z < 0.049
    user.key(pygame.K_F5)
    assert "matches" in cli("replay polhode-dominoes-1.replay").out


def test_bodies_that_pass_through_each_other_are_pointed_out():
    user = User(session=session_of(Scene.open("dice", ["collide=no", "count=2"])))
    user.wait(10)
    assert not user.box.toast
    user.box.world.get(2, RigidBody).position = user.box.world.body(1).position + Vector(0.02, 0, 0)
    user.box.world.get(2, RigidBody).velocity = user.box.world.body(1).velocity
    user.wait(10)
    assert "1 and 2 pass through" in user.box.toast and "world.spawn(Collisions())" in user.box.toast
