from dataclasses import fields

import pytest
from asap_interfaces.action import PlanAssembly

import asap
from asap.model.rules import Rules
from asap_nodes.planner_options import OPTIONS, goal_fields, options_of


def options_from(**texts):
    return options_of(PlanAssembly.Goal(**goal_fields(dict.fromkeys(OPTIONS, "") | texts)), None)


def test_every_option_that_suits_a_robot_can_be_given():
    assert set(OPTIONS) == {each.name for each in fields(asap.Options)} - {"robot", "cell", "gravity", "vice"}
    assert set(OPTIONS) <= set(PlanAssembly.Goal.get_fields_and_field_types())


def test_a_blank_goal_has_the_librarys_defaults():
    assert options_from() == asap.Options(robot=True)
    assert options_from().filled_in(Rules(friction=0.2)).friction == 0.2


def test_text_becomes_options():
    given = options_from(friction="0", up="-z", hands="3", detect_joints="False", joints="bolt:1:nut:1 'top cap:jar'")
    pairs = [("bolt:1", "nut:1"), ("top cap", "jar")]
    assert given == asap.Options(robot=True, friction=0.0, up="-z", hands=3, detect_joints=False, joints=pairs)
    assert options_from(tolerance="0.5").tolerance == 0.0005


@pytest.mark.parametrize(
    ("name", "text"),
    [("hands", "two"), ("seed", "-1"), ("budget", "1e3"), ("friction", "-1"), ("detect_joints", "no"), ("loose", "'a")],
)
def test_bad_text_is_refused_by_name(name, text):
    with pytest.raises(asap.InputError, match=f"^{name} must be"):
        options_from(**{name: text})


@pytest.mark.parametrize("name", ["density", "tolerance", "budget", "jobs", "timeout"])
def test_a_zero_is_refused_and_not_taken_for_the_default(name):
    with pytest.raises(asap.InputError, match=f"^--{name} must be"):
        options_from(**{name: "0"})
