import subprocess
import sys

IMPORT = "from ansmon.core.kernel import kernel\n"
CALLER = IMPORT + "from sums.inner import value\n\n@kernel\ndef outer():\n    return value()\n"
CALLEE = IMPORT + "\n@kernel\ndef value():\n    return {}\n"


def test_the_cache_is_outside_the_install_and_follows_a_change_in_a_called_file(tmp_path, monkeypatch):
    package = tmp_path / "sums"
    package.mkdir()
    (package / "outer.py").write_text(CALLER)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def run(number):
        (package / "inner.py").write_text(CALLEE.format(number))
        code = "from sums.outer import outer; print(outer())"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [run(1), run(2)] == [["1"], ["2"]]
    assert sorted(path.name for path in package.iterdir()) == ["inner.py", "outer.py"]
    assert list((tmp_path / "cache").rglob("outer*.nbc"))
