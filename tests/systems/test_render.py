import esper
import numpy as np
import pygame
import pytest

from crowds import SHAPES
from levels import fix, hills, sheet
from polhode.app.catalog import built_in
from polhode.app.drawing import renderer_for
from polhode.app.scene import Scene
from polhode.engine import (
    AngularState,
    Bowl,
    Box,
    Compound,
    CylindricalJoint,
    Ground,
    Mesh,
    Part,
    Particle,
    PlanarJoint,
    RigidBody,
    Rod,
    Rope,
    Rotor,
    Sphere,
    Static,
    UniversalJoint,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics
from polhode.systems.render import RenderSystem, raster, text
from polhode.systems.render.overlays import DRAWN, PANELS
from support import E12, E23, E31, MOMENTS, X, Y, Z, close, python, tumbler

RED, BLUE = (255, 0, 0), (0, 0, 255)


def above(**options):
    return Camera(radius=2, azimuth=-np.pi / 2, elevation=np.pi / 2, **{"projection": "orthographic"} | options)


def bare(surface=None, **options):
    defaults = {"camera": above(), "background": (0, 0, 0), "grid": False, "legend": False}
    return RenderSystem(surface or pygame.Surface((200, 200), depth=32), **defaults | options)


def picture(render, world, **options):
    render.draw(world, **options)
    return pygame.surfarray.array3d(render.surface).astype(int)


def middle(mask):
    """The mean of some pixels, from the centre of the picture, with y up."""
    return (np.argwhere(mask).mean(axis=0) + 0.5 - np.array(mask.shape) / 2) * (1, -1)


def pointer(omega, toward):
    world = World(0.01, physics())
    world.spawn(RigidBody(MOMENTS), AngularState(omega), Visual(Compound(Part(Sphere(0.2), toward)), color=RED))
    return world


@pytest.mark.parametrize("projection", ["orthographic", "perspective"])
def test_a_positive_e12_spin_is_anticlockwise_from_above(projection):
    world, render = pointer(E12, X), bare(camera=above(projection=projection))
    assert middle(picture(render, world)[..., 0] > 0) == pytest.approx([50, 0], abs=0.6)
    world.step(50)
    assert middle(picture(render, world)[..., 0] > 0) == pytest.approx([50 * np.cos(0.5), 50 * np.sin(0.5)], abs=0.6)


@pytest.mark.parametrize(("plane", "first", "cell"), [(E12, X, (200, 0)), (E23, Y, (0, 200)), (E31, Z, (200, 200))])
def test_each_plane_of_the_split_view_turns_anticlockwise(plane, first, cell):
    world = pointer(plane, first)
    world.step(100)
    pixels = picture(bare(pygame.Surface((400, 400)), camera=above(projection="split")), world)
    part = pixels[cell[0] : cell[0] + 200, cell[1] : cell[1] + 200]
    assert middle((part[..., 0] > 50) & (part[..., 1] < 10)) == pytest.approx([50 * np.cos(1), 50 * np.sin(1)], abs=1)


def test_crossing_solids_are_ordered_pixel_by_pixel_with_smooth_edges():
    world = World()
    for angle, color in ((0.5, RED), (-0.5, BLUE)):
        world.spawn(RigidBody(MOMENTS, rotor=Rotor.from_plane_angle(E31, angle)), Visual(Box(3, 1, 0.05), color=color))
    world.spawn(
        RigidBody(MOMENTS, rotor=Rotor.from_plane_angle(E12, 0.1), position=1.3 * Y),
        Visual(Box(3, 0.5, 1), color=(0, 255, 0)),
    )
    pixels = picture(bare(), world)
    assert pixels[70, 100].argmax() == 0 and pixels[130, 100].argmax() == 2
    assert len(np.unique(pixels[60:140, :, 1])) == 5  # none, all, and the three levels of cover between


def test_the_plane_elements_area_and_sense():
    def overlay(world, sketch):
        sketch.plane(size * E12, Vector(), RED, scale=2.0)

    for size in (1.5, -3.0):
        render = bare(overlays=[overlay])
        assert (picture(render, World())[..., 0] > 0).sum() / 50**2 == pytest.approx(2 * abs(size), rel=0.12)
        sketch = Sketch(0, None, None, 2, {})
        overlay(None, sketch)
        heads = sketch._segments[-1]  # from each arrowhead's base to its tip
        assert (np.sign(np.cross(heads[:, :3], heads[:, 3:6])[:, 2]) == np.sign(size)).all()


def test_it_draws_between_ticks():
    world, render = World(1.0, physics()), bare()
    world.spawn(Particle(velocity=X), Visual(Sphere(0.2), color=RED))
    render.remember(world)
    world.step()
    assert middle(picture(render, world, lag=0.25)[..., 0] > 0) == pytest.approx([37.5, 0], abs=0.6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pygame.Surface((200, 200), depth=24),
        lambda: pygame.Surface((200, 200), pygame.SRCALPHA),
        lambda: pygame.Surface((200, 200), 0, 32, (0xFF, 0xFF00, 0xFF0000, 0)),
        lambda: pygame.Surface((333, 300)).subsurface((31, 17, 250, 250)).subsurface((5, 5, 200, 200)),
    ],
)
def test_any_surface_gets_the_same_picture(make):
    world = pointer(E12, X)
    np.testing.assert_array_equal(picture(bare(make()), world), picture(bare(), world))


def test_as_a_system_it_draws_once_a_step_over_a_games_picture():
    calls, surface = [], pygame.Surface((200, 200))
    surface.fill((9, 99, 9))
    render = bare(surface, background=None, overlays=[lambda world, sketch: calls.append(world.tick)])
    tumbler(Visual(Sphere(1), color=RED), systems=[*physics(), render]).step(4)
    assert isinstance(render, esper.Processor) and calls == [4]
    assert surface.get_at((3, 3))[:3] == (9, 99, 9) and surface.get_at((100, 100)).g == 0


def test_picking_finds_the_nearest_surface():
    world, render = World(), bare()
    world.spawn(RigidBody(MOMENTS), Visual(Box(3, 3, 0.2)))
    top = world.spawn(RigidBody(MOMENTS, position=Z, rotor=Rotor.between(X, Y)), Visual(Box(1, 1, 1)))
    render.draw(world)
    entity, point = render.pick(world, (110, 100))
    assert entity == top and close(point, Vector(0, -0.2, 0.5))
    assert render.pick(world, (160, 100))[0] == 1 and render.pick(world, (195, 5)) is None


@pytest.mark.parametrize("size", [1e-3, 1, 1e7])
def test_the_camera_frames_any_size(size):
    world = World()
    world.spawn(RigidBody.solid(Sphere(size), mass=1, position=50 * size * X), Visual(Sphere(size), color=RED))
    seen = picture(bare(camera=Camera()), world)[..., 0] > 0
    assert 0.15 < seen.mean() < 0.6 and middle(seen) == pytest.approx([0, 0], abs=1)


def test_a_body_on_a_table_casts_a_shadow():
    world = World()
    world.spawn(Ground())
    render = bare(camera=above(), grid=True)
    empty = picture(render, world)
    world.spawn(RigidBody(MOMENTS, position=2 * Z), Visual(Sphere(0.3), color=RED))
    assert (picture(render, world)[145, 90] < empty[145, 90]).all()


@pytest.mark.parametrize("name", [*DRAWN, *PANELS])
def test_each_overlay_draws_something(name):
    pictures = []
    for overlays in (["omega"], ["omega", name] if name != "omega" else []):
        world, render = (
            Scene.open("rolling_coin").build(),
            bare(pygame.Surface((400, 300)), camera=Camera(), overlays=overlays),
        )
        for _ in range(3):
            world.step(50)
            render.draw(world)
        pictures.append(picture(render, world))
    assert (pictures[0] != pictures[1]).any(axis=2).sum() > 30


@pytest.mark.parametrize("name", built_in())
def test_every_scene_draws_with_every_overlay(name):
    scene = Scene.open(name)
    world, render = scene.build(), renderer_for(scene, pygame.Surface((400, 300)))
    render.overlays += [*DRAWN, *PANELS]
    for projection in ("perspective", "split"):
        world.step(20)
        render.camera.projection = projection
        assert (picture(render, world)[:, :190].max(axis=2) > 120).mean() > 0.01


def test_odd_worlds_and_surfaces():
    rod = World(systems=physics())
    rod.spawn(RigidBody.solid(Rod(1), mass=1), AngularState(E23))
    for world in (World(), rod, tumbler()):
        for size in ((0, 0), (1, 1), (7, 400), (400, 300)):
            render = RenderSystem(pygame.Surface(size), overlays=[*DRAWN, *PANELS])
            render.draw(world)
            render.camera.radius = 1e-3  # from inside the body
            assert picture(render, world).shape[:2] == size
    with pytest.raises(ValueError, match="not 'omgea'"):
        bare(overlays=["omgea"])


def test_the_font_has_the_symbols_and_outlives_pygame_quit():
    missing = pygame.image.tobytes(text.font(14).render("\ue123", True, RED), "RGBA")
    pygame.quit()
    assert all(pygame.image.tobytes(text.font(14).render(c, True, RED), "RGBA") != missing for c in "Ω₁₂₃∧†⁻→″")


def test_the_surface_is_unlocked_even_if_something_keeps_the_kernels_arguments(monkeypatch):
    kept, render = [], bare()
    monkeypatch.setattr(raster, "paint", lambda *arguments: kept.append(arguments))  # as a traceback does
    render.draw(tumbler())
    assert kept and not render.surface.get_locked()


def test_restarting_the_fonts_between_two_draws():
    code = """
import pygame
from polhode.scenes.dzhanibekov import build
from polhode.systems.render import RenderSystem
world, render = build(), RenderSystem(pygame.Surface((640, 480)), overlays=["omega", "plots"])
for _ in range(3):
    world.step(50); render.draw(world); pygame.font.quit(); pygame.font.init()
print("drawn")"""
    assert python(code).endswith("drawn\n")


@pytest.mark.parametrize("flags", [0, pygame.SRCALPHA])
def test_a_clip_is_kept(flags):
    whole, clipped = (pygame.Surface((200, 160), flags, 32) for _ in range(2))
    clipped.fill((9, 90, 9))
    clipped.set_clip((60, 50, 50, 40))
    for surface in (whole, clipped):
        RenderSystem(surface, overlays=["omega"]).draw(tumbler())
    expected = np.tile((9, 90, 9), (200, 160, 1))
    expected[60:110, 50:90] = pygame.surfarray.array3d(whole)[60:110, 50:90]
    assert (pygame.surfarray.array3d(clipped) == expected).all()


def test_a_clear_layer_gives_what_drawing_on_the_picture_does():
    direct, under, layer = (pygame.Surface((200, 160), flags, 32) for flags in (0, 0, pygame.SRCALPHA))
    for surface in (direct, under):
        surface.fill((250, 250, 250))
    for surface in (direct, layer):  # no lettering: that is left to pygame, which only approximates such a mix
        RenderSystem(surface, overlays=[], background=None, legend=False).draw(tumbler())
    under.blit(layer, (0, 0))
    assert np.abs(pygame.surfarray.array3d(under).astype(int) - pygame.surfarray.array3d(direct)).max() <= 6


def test_an_overlay_runs_in_the_worlds_context():
    seen = []
    RenderSystem(pygame.Surface((9, 9)), overlays=[lambda *_: seen.extend(esper.get_component(RigidBody))]).draw(
        tumbler()
    )
    assert len(seen) == 1


@pytest.mark.parametrize(
    ("make", "pixel"),
    [
        (lambda: Rope(1, anchor=X), (125, 100)),
        (lambda: CylindricalJoint(1, point=Vector(), direction=Y), (100, 80)),
        (lambda: PlanarJoint(1, plane=E12), (118, 82)),
        (lambda: UniversalJoint(1, point=1.5 * Y, plane=E23, other_plane=E31), (100, 25)),
    ],
)
def test_each_kind_of_joint_is_drawn_where_it_is(make, pixel):
    world = World()
    world.spawn(RigidBody.solid(Sphere(0.1), mass=1), Visual(Sphere(0.1)))
    assert not picture(bare(), world)[pixel].any()
    world.spawn(make())
    assert picture(bare(), world)[pixel].any()


def test_a_static_is_drawn_where_its_own_origin_is_and_follows_edits():
    world, render = World(), bare()
    wall = world.spawn(Static(position=(1, 0, 0)), Visual(Box(0.4, 0.4, 0.4), color=RED))
    assert middle(picture(render, world)[..., 0] > 0) == pytest.approx([50, 0], abs=0.6)
    world.get(wall, Static).position = (0, -1, 0)
    world.add(wall, Visual(Box(0.4, 0.4, 0.4), color=BLUE))
    assert middle(picture(render, world)[..., 2] > 0) == pytest.approx([0, -50], abs=0.6)
    world.despawn(wall)
    assert not picture(render, world).any()


@pytest.mark.parametrize(
    "level", [Mesh.hull(np.random.default_rng(0).normal(size=(99, 3)) * 30), sheet(99, 200), hills(400, height=0.01)]
)
def test_a_level_fills_the_view_from_within_and_from_beneath(level):
    world = World()
    fix(world, level, (0, 0, 1), concave=True)
    camera = Camera(radius=0.2, elevation=-1.5, target=Vector(0, 0, 0))
    assert picture(bare(camera=camera), world).any(axis=2).all()


def test_a_ball_shows_through_its_bowl_and_shades_a_level():
    world = World()
    fix(world, Bowl(1, 0.05))
    world.spawn(RigidBody.solid(Sphere(0.3), mass=1, position=(0, 0, -0.6)), Visual(Sphere(0.3), color=RED))
    seen = picture(bare(camera=Camera(radius=2, elevation=0)), world)
    assert (seen[..., 0] > 2 * seen[..., 2] + 20).sum() > 300
    world = World()
    fix(world, sheet())
    world.spawn(RigidBody.solid(Sphere(0.2), mass=1, position=(0, 0, 2)), Visual(Sphere(0.2), color=RED))
    blue = picture(bare(), world)[5:-5, 5:-5, 2]
    assert ((blue > 0.3 * blue[0, 0]) & (blue < 0.9 * blue[0, 0])).sum() > 200


@pytest.mark.parametrize("size", [(201, 199), (3, 5), (64, 8)])
def test_triangles_that_share_edges_cover_each_sample_once(size):
    """A translucent fan would show a sample that is missed, or that is covered twice."""

    def fan(world, sketch):
        for k in range(37):
            rim = [(9 * np.cos(a), 9 * np.sin(a), 0) for a in (k * np.pi / 18.5, (k + 1) % 37 * np.pi / 18.5)]
            sketch.polygon([(0.013, -0.007, 0), *rim], (200, 100, 50), alpha=0.5)

    camera = Camera(radius=0.2, azimuth=0.3, elevation=1.2)
    seen = picture(bare(pygame.Surface(size, depth=32), camera=camera, overlays=[fan]), World())
    assert np.ptp(seen, axis=(0, 1)).max() <= 1 and seen[0, 0].tolist() == pytest.approx([100, 50, 25], abs=1)


@pytest.mark.parametrize("name", [name for name in SHAPES if name not in ("mesh", "compound", "torus")])
def test_a_convex_shadow_is_that_of_its_triangles(name):
    def shown(shape):
        world = World()
        world.spawn(Ground())
        world.spawn(RigidBody(MOMENTS, position=(0, 0, 0.1), rotor=Rotor.from_array([3, 1, 2, 0.5])), Visual(shape))
        return picture(bare(camera=Camera(radius=0.2, target=Vector()), grid=True), world)

    assert (np.abs(shown(SHAPES[name]) - shown(Compound(Part(SHAPES[name])))).max(axis=2) > 1).sum() <= 2


def test_the_interpreter_paints_the_same_picture():
    code = """
import hashlib, pygame
from polhode.scenes import dice
from polhode.systems.render import RenderSystem
render = RenderSystem(pygame.Surface((30, 20), depth=32), overlays=["omega"], legend=False)
render.draw(dice.build(count=1))
print(hashlib.sha256(pygame.image.tobytes(render.surface, "RGB")).hexdigest())"""
    assert python(code) == python(code, NUMBA_DISABLE_JIT="1")
