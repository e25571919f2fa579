"""The package as a whole: its layers, and what an installation holds."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# From the bottom up. The modules beside these folders lie below them all.
LAYERS = [
    ("measures", "eeg"),
    ("configs",),
    ("models",),
    ("stream",),
    ("offline", "simulators", "dashboard"),
    ("cli",),
]
RANK = {folder: rank for rank, folders in enumerate(LAYERS) for folder in folders}


def source_files():
    inside = [path for folder in RANK for path in (ROOT / folder).rglob("*") if path.is_file()]
    beside = [*ROOT.glob("*.py"), *ROOT.glob("*.json"), ROOT / "py.typed"]
    return [path.relative_to(ROOT) for path in inside + beside if "__pycache__" not in path.parts]


def imported_folders(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(path.parts):
            yield from [node.module.split(".")[0]] if node.module else (a.name for a in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            assert not node.module.startswith("neurotide"), f"{path} should import relatively"


def test_a_folder_imports_only_from_the_layers_below_it():
    modules = [path for path in source_files() if path.suffix == ".py" and path.stem != "__main__"]
    edges = {(path, folder) for path in modules for folder in imported_folders(path)}
    assert (Path("cli/serve.py"), "stream") in edges
    upward = [
        f"{path} imports {folder}"
        for path, folder in edges
        if folder in RANK
        and folder != path.parts[0]
        and RANK[folder] >= RANK.get(path.parts[0], -1)
    ]
    assert upward == []


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, so that the checkout gets no build folder."""
    copy = tmp_path_factory.mktemp("checkout")
    for path in [*source_files(), "pyproject.toml", "README.md", "LICENSE"]:
        (copy / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, copy / path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=copy, check=True, capture_output=True)
    return next((copy / "dist").glob("*.whl"))


def test_the_wheel_holds_every_source_file_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {f"neurotide/{path.as_posix()}" for path in source_files()}


def test_the_wheel_runs_from_another_folder(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    script = "import neurotide.cli as cli; print(cli.__file__); cli.main()"
    output = subprocess.check_output(
        [sys.executable, "-c", script, "models"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        encoding="utf-8",
    )
    assert str(tmp_path / "site") in output
    assert "workload" in output
