"""What `pip install` gives a user. .ci/run also installs a wheel and runs it."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT

PACKAGES = {"squishdb": "squishdb", "migrations": "squishdb/migrations", "sql": "squishdb/sql"}
"""Each folder of the sources, and where it is installed."""
BUILD = "from setuptools.build_meta import build_wheel; build_wheel('dist')"


def test_a_wheel_holds_every_module_query_migration_and_page_asset_and_no_more(tmp_path):
    pytest.importorskip("setuptools", minversion="77")
    # In a copy, because setuptools would also pack what an earlier build has left.
    litter = shutil.ignore_patterns("__pycache__", ".*")
    for folder in (*PACKAGES, "tests", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=litter)
    for file in ("pyproject.toml", "README.md", "LICENSE", "cli.py"):
        shutil.copy(ROOT / file, tmp_path)
    expected = {
        f"{installed}/{file.relative_to(tmp_path / folder).as_posix()}"
        for folder, installed in PACKAGES.items()
        for file in (tmp_path / folder).rglob("*")
        if file.is_file()
    }
    assert {name.rpartition(".")[2] for name in expected} >= {"py", "sql", "html", "css", "js"}

    subprocess.run([sys.executable, "-c", BUILD], cwd=tmp_path, check=True)
    [wheel] = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
