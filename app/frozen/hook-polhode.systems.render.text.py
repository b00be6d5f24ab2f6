"""The renderer's two fonts."""

from PyInstaller.utils.hooks import collect_data_files

datas = collect_data_files("matplotlib", includes=["**/DejaVuSans.ttf", "**/DejaVuSans-Bold.ttf"])
