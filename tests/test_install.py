import os
import subprocess
import sys
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


def test_the_wheel_runs_where_no_cache_can_be_written(tmp_path, chest):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=CHECKOUT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
        files = [path for path in (CHECKOUT / "heartwire").rglob("*.*") if "__pycache__" not in path.parts]
        assert {path.relative_to(CHECKOUT).as_posix() for path in files} <= set(wheel.namelist())
    Path("g.toml").write_text("""
        sources.pcg = { type = "replay" }
        nodes.size = { type = "rectify", input = "pcg" }
        sinks.out = { type = "csv", input = "size" }
    """)
    # A file in the place of each cache folder keeps even root from writing there.
    for folder in [tmp_path, *(path.parent for path in Path("site").rglob("__init__.py"))]:
        (folder / "__pycache__").touch()
    nowhere = str(tmp_path / "__pycache__")
    environment = {**os.environ, "PYTHONPATH": "site", "HOME": nowhere, "XDG_CACHE_HOME": nowhere}
    environment.pop("NUMBA_CACHE_DIR", None)
    code = "import heartwire.cli; print(heartwire.cli.__file__); heartwire.cli.main()"
    result = subprocess.run(
        [sys.executable, "-c", code, "run", "g.toml", chest], env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(str(tmp_path / "site"))
    assert "compiling" in result.stderr
    assert "\n29.999," in result.stdout
