"""Checks that the README's commands find a wheel of every package, on each platform of docs/install.md.

The one exception is docopt, which bioread asks for. It has no wheel, but is one file of plain Python.
"""

import ast
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
PLATFORMS = {
    "x86_64-pc-windows-msvc": PYTHONS,
    "aarch64-pc-windows-msvc": ["3.12", "3.13", "3.14"],  # numba
    "aarch64-apple-darwin": PYTHONS,
    "x86_64-apple-darwin": ["3.11", "3.12", "3.13"],  # numba
    "x86_64-manylinux_2_34": ["3.11", "3.12", "3.13", "3.14"],  # orjson
    "x86_64-manylinux_2_39": ["3.15"],
    "aarch64-manylinux_2_39": PYTHONS,
}


def index_of_pip() -> dict[str, str]:
    """uv does not read pip's settings."""
    listed = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    settings = dict(line.split("=", 1) for line in listed.splitlines())
    for section in (":env:", "install", "global"):
        if url := settings.get(f"{section}.index-url"):
            return {"UV_DEFAULT_INDEX": ast.literal_eval(url)}
    return {}


def main() -> int:
    commands = re.findall(r"pip install .*-e '\.\[(.*?)\]'", (ROOT / "README.md").read_text("utf-8"))
    if len(commands) != 2:
        sys.exit("README.md should have two commands that install with -e.")
    # Where the extras resolve together, each resolves alone.
    extras = [f"--extra={extra}" for extra in ",".join(commands).split(",")]
    resolve = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml", *extras]
    resolve += ["--only-binary=:all:", "--no-binary=docopt", "--prerelease=disallow", "--no-python-downloads"]
    environment = index_of_pip() | os.environ

    def resolves(pair: tuple[str, str]) -> bool:
        platform, python = pair
        target = [f"--python={sys.executable}", f"--python-platform={platform}", f"--python-version={python}"]
        result = subprocess.run(resolve + target, cwd=ROOT, env=environment, capture_output=True, text=True)
        if result.returncode:
            print(f"Python {python} on {platform}:\n{result.stderr}", file=sys.stderr)
        return not result.returncode

    pairs = [(platform, python) for platform, pythons in PLATFORMS.items() for python in pythons]
    with ThreadPoolExecutor(4) as pool:
        good = sum(pool.map(resolves, pairs))
    print(f"Wheels are complete for {good} of {len(pairs)} pairs of platform and Python.")
    return int(good < len(pairs))


if __name__ == "__main__":
    sys.exit(main())
