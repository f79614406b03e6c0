from pathlib import Path

import pytest
from hypothesis import settings
from products import assemble, jar

import asap

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(params=["mujoco", "pybullet"])
def engine(request):
    pytest.importorskip(request.param)
    return request.param


@pytest.fixture
def brief_climb(monkeypatch):
    """For products of which nothing comes off, on which the higher rungs would spend several seconds."""
    monkeypatch.setattr("asap.planning.taking_apart._PUZZLE_WORK", 0)


@pytest.fixture(scope="session")
def robot_plan():
    plan = asap.plan(assemble(jar()), asap.Options(robot=True, up="z"))
    assert plan.status == "solved"
    return plan
