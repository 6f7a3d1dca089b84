import html

import commonwatt
from commonwatt.sizing import size_home
from sizing.test_size import PLAIN, table
from support.homes import NOON


def test_the_report_has_the_terminals_cautions_and_sureness(tmp_path):
    meter, pv = table(tmp_path / "meter.csv", 15, consumption_kwh=[0.5, 0]), table(tmp_path / "pv.csv", 60, pv_kw=NOON)
    advice = size_home(meter, pv=pv, pv_cost=1000, panel_kw=2, max_export_kw=0, max_battery_kwh=0, **PLAIN)
    text = str(advice)
    assert "Curtailed         1,460 kWh of PV output a year" in text
    sureness = [line.removeprefix("  - ") for line in text.split("How sure\n")[1].split("\n\n")[0].splitlines()]
    assert len(sureness) > 1
    assert advice.cautions

    advice.result.save(tmp_path / "first")
    commonwatt.load_result(tmp_path / "first").save(tmp_path / "again")

    for folder in ("first", "again"):
        page = html.unescape((tmp_path / folder / "report.html").read_text(encoding="utf-8"))
        assert [line for line in ["Careful:", "How sure", *advice.cautions, *sureness] if line not in page] == []
