"""Makes the gallery, `gallery.md`, and the manual's other pictures."""

import copy
import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pygame
from PIL import Image

import polhode.scenes
from polhode.engine import Vector
from polhode.scenes.toss import simulated_log
from polhode.systems.render import RenderSystem

IMAGES = Path(__file__).parent / "images"
SCENES = {
    info.name: importlib.import_module(f"polhode.scenes.{info.name}")
    for info in pkgutil.iter_modules(polhode.scenes.__path__)
    if not info.name.startswith("_")
}
SECONDS = {"dice": 3.0, "billiards": 0.9, "newtons_cradle": 0.6, "falling_cat": 0.4, "toss": 0.5}  # the rest run 1.5
SECONDS |= {"orbit": 7.0, "gimbal": 0.5, "rolling_coin": 1.0, "heavy_top": 1.0}
SECONDS |= {"ragdoll": 0.55, "governor": 6.0, "bicycle": 0.9, "cardan": 0.25, "bowl": 2.5, "terrain": 6.0}
SECONDS |= {"kalman": 110.0, "spool": 0.2}


def page() -> str:
    rows = [
        f"| ![{name}](images/gallery/{name}.webp) | **`{name}`**<br>{(scene.__doc__ or '').splitlines()[0]} |\n"
        for name, scene in SCENES.items()
    ]
    return (
        "# Gallery\n\nOpen a scene with `polhode sandbox NAME`. Each is a short script in [scenes](../scenes),"
        " which you can copy and change.\n`docs/pictures.py` makes this page.\n\n| | |\n| --- | --- |\n" + "".join(rows)
    )


def picture(
    name: str, size: tuple[int, int] = (720, 450), overlays: tuple[str, ...] = (), legend: bool = True
) -> Image.Image:
    scene = SCENES[name]
    world, shown = scene.build(), [each for each in getattr(scene, "OVERLAYS", ()) if each != "plots"]
    shown = list(overlays) or shown + ([scene.overlay] if hasattr(scene, "overlay") else [])
    render = RenderSystem(
        pygame.Surface(size), camera=copy.copy(getattr(scene, "CAMERA", None)), overlays=shown, legend=legend
    )
    if name == "ladder" and not legend:  # its camera leaves room for one
        render.camera.target += Vector(0.6, 0, 0)
    for frame in range(46):  # trails need the frames before
        world.step(round(SECONDS.get(name, 1.5) * frame / 45 / world.dt) - world.tick)
        render.draw(world)
    return Image.frombytes("RGB", size, pygame.image.tobytes(render.surface, "RGB"))


def strip(file: str, names: tuple[str, ...], size: tuple[int, int], overlays: tuple[str, ...] = ()) -> None:
    whole = Image.new("RGB", (size[0] * len(names), size[1]))
    for k, name in enumerate(names):
        whole.paste(picture(name, size, overlays, legend=False), (size[0] * k, 0))
    whole.save(IMAGES / file, quality=90)


def command(*words: str) -> None:
    program = Path(sys.executable).with_name("polhode")
    subprocess.run([program, *words], check=True, cwd=IMAGES, env=os.environ | {"SDL_VIDEODRIVER": "dummy"})


if __name__ == "__main__":
    (IMAGES / "gallery").mkdir(exist_ok=True)
    for each in sys.argv[1:] or SCENES:
        picture(each).save(IMAGES / "gallery" / f"{each}.webp", quality=88)
    (IMAGES.parent / "gallery.md").write_text(page(), encoding="utf-8")
    if not sys.argv[1:]:
        strip("banner.webp", ("dzhanibekov", "ladder", "dice", "kalman"), (420, 380))
        strip("forces.png", ("heavy_top", "ladder", "spool"), (480, 460), ("forces",))
        command("sandbox", "dzhanibekov", "--frames", "287", "--screenshot", "sandbox.png")
        command("run", "dzhanibekov", "--set", "wobble=0.2", "--seconds", "5", "--video", "flip.gif")
        with tempfile.TemporaryDirectory() as folder:
            log = f"{folder}/toss.csv"
            np.savetxt(log, np.column_stack(simulated_log()), delimiter=",", header="t,x,y,z", comments="")
            command("fit", log, "--plot", "toss.png")
