import pytest

from asap.cli.app import run


@pytest.fixture(scope="session")
def dataset(tmp_path_factory):
    pytest.importorskip("Box2D", reason="needs the extra planar")
    folder = tmp_path_factory.mktemp("data")
    families = [f"--family={name}" for name in ("housing", "frame", "stack", "planar")]
    flags = ["--generate=24", "--most-parts=8", "--insertions=2", "--jobs=1"]
    assert run(["dataset", "-o", str(folder), *families, *flags]) == 0
    return folder
