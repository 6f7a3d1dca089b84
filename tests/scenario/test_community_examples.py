import pytest

from commonwatt import load_scenario, plan
from commonwatt.scenario.examples import write_example

RULES = {
    "community": "pro_rata",
    "community-france": "pro_rata",
    "community-spain": "static",
    "community-italy": "premium",
}


@pytest.mark.parametrize("name", RULES)
def test_each_is_written_whole_and_states_its_rule(tmp_path, name):
    assert load_scenario(write_example(name, tmp_path)).sharing.type == RULES[name]
    assert (tmp_path / "street.csv").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("name", RULES)
def test_each_gains_and_raises_no_warning(tmp_path, name):
    summary = plan(load_scenario(write_example(name, tmp_path))).summary
    assert summary.warnings == []
    assert summary.total_cost < 0.95 * summary.community.total_cost_alone
