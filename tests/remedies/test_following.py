"""Every remedy of every scenario is followed in Python, with the command and on the page, and must work."""

import itertools

import pytest
from scenario import all_scenarios, key_of
from users import CommandUser, PageUser, PythonUser, each_value_of, page_application

SCENARIOS = all_scenarios()
READER_SCENARIOS = [name for name, scenario in SCENARIOS.items() if not scenario.only_on_page]
PAGE_SCENARIOS = [name for name, scenario in SCENARIOS.items() if not scenario.task]


@pytest.fixture(scope="module")
def application(tmp_path_factory):
    return page_application(tmp_path_factory.mktemp("page"))


@pytest.mark.parametrize("name", READER_SCENARIOS)
def test_in_python(name, tmp_path):
    follow_each_remedy(SCENARIOS[name], tmp_path, PythonUser)


@pytest.mark.parametrize("name", READER_SCENARIOS)
def test_with_the_command(name, tmp_path):
    follow_each_remedy(SCENARIOS[name], tmp_path, CommandUser)


@pytest.mark.parametrize("name", PAGE_SCENARIOS)
def test_on_the_page(name, tmp_path, application):
    follow_each_remedy(SCENARIOS[name], tmp_path, PageUser, application)


def follow_each_remedy(scenario, tmp_path, kind_of_user, *equipment):
    """Let a new user follow each value of each remedy, and check what they see afterwards."""
    folders = (tmp_path / str(number) for number in itertools.count())
    before = kind_of_user(scenario, next(folders), *equipment).read()
    remedies = before.finding_of(scenario).remedies
    if scenario.replaces_input:
        user = kind_of_user(scenario, next(folders), *equipment)
        for remedy in remedies:
            user.follow(remedy)
        user.remove_input()
        check_outcome(scenario, remedies[-1], user.read())
        return

    for offered in remedies:
        for remedy in each_value_of(offered):
            user = kind_of_user(scenario, next(folders), *equipment)
            if remedy.option == scenario.blames:
                assert remedy.option in scenario.options, "only an option that was given can be at fault"
                user.take_back(remedy)
            else:
                user.follow(remedy)
            check_outcome(scenario, remedy, user.read())


def check_outcome(scenario, remedy, after):
    """The finding must be gone, and no fault may be left but the next question that the scenario names."""
    story = f"after {remedy!r}:\n{after}"
    expected = set()
    if next_code := scenario.then.get(key_of(remedy)):
        expected.add(next_code)
    assert {fault.code for fault in after.faults} == expected, story
    assert not after.with_code(scenario.code), story
