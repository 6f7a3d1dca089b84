"""Chromium walks the three flows."""

import pytest

from support.server import meter, odd_home, scenario

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit(browser, server):
    """Any error, dialog or request to another place fails the test."""
    faults, context = [], browser.new_context()
    context.set_default_timeout(60_000)
    context.on("console", lambda message: message.type == "error" and faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda to: to.url.startswith((server.url, "data:", "blob:")) or faults.append(to.url))

    def open_flow(name, width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(server.url)
        page.wait_for_selector("body[data-ready]")
        page.get_by_role("link", name=name).press("Enter")
        return page, page.get_by_role("region", name=name)

    yield open_flow
    context.close()
    assert not faults


def drop(flow, files):
    chosen = [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files.items()]
    flow.locator("input[type=file]").first.set_input_files(chosen)


def fill(flow, **values):
    for name, value in values.items():
        flow.locator(f"[name={name}]").fill(value)


def outcome(flow):
    return flow.locator(".card:not(.running)").inner_text(timeout=180_000)


def test_my_home_from_a_file_that_needs_correcting(visit):
    page, home = visit("My home")
    drop(home, {"meter.csv": meter(7, f"time,flat kWh,{MARKUP} kWh", lambda hour: f"0.1,{0.5 + hour % 2}")})
    home.locator("#reading .caution").first.wait_for()
    home.get_by_label("Column").select_option(f"{MARKUP} kWh")
    home.get_by_role("img", name="Day by day, up to 24.0 kWh").wait_for()
    fill(home, location="Vienna", yearly_yield="1050", price="0,30", export_price="seven")
    home.get_by_role("button", name="Get my advice").click()
    home.locator(".errors").get_by_role("button", name="Feed-in price").click()
    page.keyboard.press("Control+A")
    page.keyboard.type("0.07\n")
    assert outcome(home).startswith("Buy ")
    assert "Today\t2,628" in outcome(home)  # 24 kWh a day at 0.30
    with page.expect_popup() as opened:
        home.get_by_role("link", name="Open the full report").click()
    opened.value.wait_for_selector("body[aria-busy=false] .chart .main-svg")


def test_my_home_from_a_bill_by_keyboard_on_a_phone(visit):
    page, home = visit("My home", width=360)
    home.wait_for()
    typed = {"yearly_kwh": "3500", "location": "48.2, 16.4", "yearly_yield": "1050", "price": "0.30"}
    typed["max_battery_kwh"] = "0"  # which makes the year quick
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent").startswith("A night rate"):
            page.keyboard.press("Enter")
        page.keyboard.type(typed.pop(page.evaluate("document.activeElement.name ?? null"), ""))
        if not typed:
            break
    page.keyboard.press("Enter")
    assert "Today\t1,050" in outcome(home)
    assert page.evaluate("document.activeElement.textContent").startswith("Buy ")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_our_community(visit):
    page, community = visit("Our community", width=360)
    sunny = meter(header="time,import_kwh,export_kwh", row=lambda hour: "0,2" if hour == 12 else "0.5,0")
    drop(community, {"Ash.csv": sunny, "Beech & Co.csv": meter(row=lambda _: 1), "notes.txt": b"Ask Ash"})
    community.get_by_label("Sharing rule").select_option(label="France")
    fill(community, price="0.30", export_price="0.10")
    community.get_by_role("button", name="See who gains what").click()
    assert "notes.txt was left out" in outcome(community)
    # Each day one kWh is shared at the mid price, so each side gains 0.10.
    gain = sum(0.10 * 365 / 1.04**year for year in range(1, 26))
    rows = community.locator("table").first.locator("tbody tr")
    assert rows.locator("th").all_inner_texts() == ["Ash", "Beech & Co"]
    assert rows.locator(".bar").all_inner_texts() == [f"{gain:.0f}"] * 2
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_scenario(visit):
    page, flow = visit("A scenario")
    flow.get_by_role("button", name="Check only").click()
    assert "2 homes" in outcome(flow)
    text = scenario(f"{{name: '{MARKUP}', load: {{file: a.csv}}}}", "{name: b, lod: 1}")
    drop(flow, {"street.yaml": text.encode(), "a.csv": meter()})
    flow.locator("#lines div").nth(7).wait_for(state="detached")
    flow.get_by_role("button", name="Plan", exact=True).click()
    flow.locator(".errors").get_by_role("button", name="line 6").click()
    assert flow.locator("#lines .wrong").all_inner_texts() == ["6"]
    page.keyboard.type("  - {name: b, load: 1}")
    flow.get_by_role("button", name="Compare both").click()
    assert "8.85 if they cooperate" in outcome(flow)  # 11.4 and 24 kWh at 0.25
    page.reload()
    assert MARKUP in outcome(flow)
    with page.expect_download() as download:
        flow.get_by_role("link", name="households.csv").click()
    assert MARKUP in download.value.path().read_text()

    flow.get_by_role("textbox").fill(scenario(odd_home("does: hang")))
    flow.get_by_role("button", name="Plan", exact=True).click()
    flow.get_by_role("button", name="Cancel").click()
    flow.get_by_role("button", name="Stop now").or_(flow.get_by_role("heading", name="Cancelled")).click()
    assert outcome(flow).startswith("Cancelled")
