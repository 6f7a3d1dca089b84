import pandas as pd
import pytest

import commonwatt
from commonwatt.results.gains import Gains
from commonwatt.web import answers
from support.communities import FINANCE, community, metered


def planned(**rest):
    return commonwatt.plan(community({"type": "pro_rata"}, metered([-1]), metered([2]), **rest))


def test_a_scenario_that_shares_opens_with_the_gains():
    answer = answers.of_plan(planned())
    assert answer.headline == "Together the members gain 6.24 over 1 day."  # 24 kWh x (0.30 - 0.04)
    assert [row[1] for row in answer.tables[0].rows] == pytest.approx([3.12, 3.12])
    assert not answer.cautions


def test_a_lifetime_gain_from_a_few_days_says_so():
    result = planned(finance=FINANCE)
    (caution,) = answers.of_plan(result).cautions
    assert "only 1 day" in caution
    assert caution in Gains(result.summary).sentences()


def test_a_file_lasts_until_its_last_day(tmp_path):
    times = pd.date_range("2025-06-02", periods=48, freq="h", name="time")
    pd.DataFrame({"consumption_kwh": 1.0}, times).to_csv(tmp_path / "a.csv")
    assert answers.of_file(commonwatt.inspect_file(tmp_path / "a.csv")).figures["Until"] == "2025-06-03"
