"""The decision in plain words: what is bought, what it costs and saves, and when it pays back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from commonwatt.report.blocks import MISSING, Column, Table, Tile
from commonwatt.results.summary import HouseholdSummary, Summary
from commonwatt.results.wording import counted, money, money_decimals, size_label

_LEAST_SIZE = 0.005
"""In kW or kWh. Less is a solver's way to say zero."""


def buys(home: HouseholdSummary) -> bool:
    return max(home.pv_bought_kw, home.battery_bought_kwh, *home.sizes_bought.values()) >= _LEAST_SIZE


class Decision:
    def __init__(self, summary: Summary) -> None:
        self.real = summary.details.get("advice", {}).get("real")
        """The advice of `size` under a controller. The figures are then these."""
        if self.real:
            home = HouseholdSummary.model_validate(self.real["home"])
            real = {"households": [home], "total_cost": home.cost, "total_cost_before": home.cost_before}
            summary = summary.model_copy(update={**real, "peak_kw": home.peak_import_kw})
        self.summary, self.homes = summary, summary.households
        self.buyers = [home for home in self.homes if buys(home)]
        self.years = summary.finance.lifetime_years if summary.finance else None
        self.days = counted(summary.horizon.days or 0, "day")
        self.span = counted(self.years, "year") if self.years else self.days
        self.plants = summary.community.plants if summary.community else {}
        # A shared plant is paid for by its owners.
        plants = [self.plants[home.name] for home in self.buyers if home.name in self.plants]
        paying = {home.name for home in self.buyers}.union(*(plant.owners for plant in plants)) - self.plants.keys()
        self.payers, self._paying = [home for home in self.homes if home.name in paying], paying
        self.whole = "community" if summary.community and summary.community.rule else "street"
        self.outlay = sum(home.purchase_cost for home in self.payers)
        before = summary.total_cost_before
        self.saving = before - summary.total_cost if self.buyers and before is not None else None
        self.has_payback = self.years is not None and self.saving is not None

    def headline(self) -> str:
        if len(self.homes) == 1:
            return f"Buy {_equipment(self.buyers)}" if self.buyers else "Buy nothing"
        if not self.buyers:
            return "No home buys anything"
        if self.plants:
            return f"The {self.whole} buys {_equipment(self.buyers)}"
        if len(self.buyers) == len(self.homes):
            who = f"The {len(self.homes):,} homes buy"
        else:
            who = f"{len(self.buyers):,} of {len(self.homes):,} homes buy{'s' if len(self.buyers) == 1 else ''}"
        return f"{who} {_equipment(self.buyers)}{' in all' if len(self.buyers) > 1 else ''}"

    def explanation(self) -> str:
        summary = self.summary
        over = f"over {self.span}" + (", at present value" if summary.finance else "")
        if not self.buyers:
            verb = "costs" if summary.total_cost >= 0 else "earns"
            return f"With no new equipment, the plan {verb} {self._money(abs(summary.total_cost))} {over}."
        grants = sum(home.grants for home in self.payers)
        aided = f", after {self._money(grants)} of grants" if grants >= _LEAST_SIZE else ""
        start = f"That costs {self._money(self.outlay)} at the start{aided}."
        if self.saving is None:
            return f"{start} The saving is not known, as there is no plan without purchases to compare with."
        who = "the home" if len(self.homes) == 1 else f"the {self.whole}"
        side = "better" if self.saving >= 0 else "worse"
        text = f"{start} After paying for it, {who} is {self._money(abs(self.saving))} {side} off {over}."
        if self.real:
            charts = "" if "replay" in summary.details else ", which the charts show,"
            text += (
                f" That is under the controller {self.real['controller']}. With perfect foresight{charts} it would be "
                f"{self._money(self.real['ideal_npv'])} better off."
            )
        losers = sum((home.saving or 0) < -max(0.005, 1e-4 * abs(home.cost)) for home in self.homes)
        if losers and len(self.homes) > 1:
            text += f" {counted(losers, 'home')} {'pays' if losers == 1 else 'pay'} more than if nobody bought."
        return text

    def tiles(self) -> list[Tile]:
        summary, tiles = self.summary, []
        if self.buyers:
            by = f"by {counted(len(self.payers), 'home')}" if len(self.homes) > 1 else "for the equipment"
            tiles.append(self._money_tile("To pay at the start", self.outlay, by))
        if self.saving is None:
            tiles.append(self._money_tile("Total cost", summary.total_cost, f"over {self.span}"))
        else:
            label, before = "Saving" if self.saving >= 0 else "Loss", summary.total_cost_before or 0
            share = f"{abs(self.saving) / before:.0%} of the cost " if before > 0 else ""
            tiles.append(self._money_tile(label, abs(self.saving), f"{share}over {self.span}"))
        if self.real:
            tiles.append(self._money_tile("With perfect foresight", self.real["ideal_npv"], "which no controller has"))
        if self.has_payback:
            tiles.append(self._payback_tile())
        before_kw = summary.peak_kw_before if self.buyers else None
        note = "from the grid" if before_kw is None else f"{before_kw:,.1f} kW if nothing is bought"
        return [*tiles, Tile("Peak import", f"{summary.peak_kw:,.1f}", "kW", note)]

    def table(self) -> Table:
        """A row for each home. Columns that say nothing about this plan are left out."""
        currency = self.summary.currency
        columns, rows, total = (
            [Column("Home", is_text=True)],
            [[home.name] for home in self.homes],
            [self.whole.title()],
        )

        def add(
            title: str, unit: str, value: Callable[[HouseholdSummary], float | None], *, size: bool = False
        ) -> None:
            values = [value(home) if size or home.name not in self.plants else None for home in self.homes]
            known = [each for each in values if each is not None]
            if known and (not size or max(known) >= _LEAST_SIZE):
                decimals = 2 if size else money_decimals(max(map(abs, known)))
                columns.append(Column(title, unit))
                for row, each in zip([*rows, total], [*values, sum(known)], strict=True):
                    row.append(MISSING if each is None or (size and each < _LEAST_SIZE) else f"{each:z,.{decimals}f}")

        # The decision comes first, as a phone shows only the first few columns.
        add("Buys PV", "kW", lambda home: home.pv_bought_kw, size=True)
        add("Buys battery", "kWh", lambda home: home.battery_bought_kwh, size=True)
        for key in dict.fromkeys(key for home in self.homes for key in home.sizes_bought):
            name, unit = size_label(key)
            add(f"Buys {name}", unit, partial(_bought, key), size=True)
        if self.buyers:
            add("Pays at start", currency, lambda home: home.purchase_cost if home.name in self._paying else None)
            add("Grants", currency, lambda home: home.grants or None)
            add("Saving", currency, lambda home: home.saving)
        if self.has_payback:
            columns.append(Column("Pays back", "years"))
            for row, cell in zip([*rows, total], [*map(self._payback_cell, self.homes), ""], strict=True):
                row.append(cell)
        if self.years and self.buyers:
            add("Bill before", f"{currency} a year".strip(), lambda home: home.yearly_bill_before)
        if self.years:
            add("Bill after" if self.buyers else "Bill", f"{currency} a year".strip(), lambda home: home.yearly_bill)
        add("Total cost", currency, lambda home: home.cost)
        has_wind = any("wind_kw" in home.sizes for home in self.homes)
        add("Existing PV", "kW", lambda home: home.pv_kw - home.pv_bought_kw, size=True)
        add("Existing battery", "kWh", lambda home: home.battery_kwh - home.battery_bought_kwh, size=True)
        add(
            "Curtailed" if has_wind else "Curtailed PV",
            f"kWh in {self.days}",
            lambda home: home.curtailed_kwh,
            size=True,
        )
        return Table(columns, rows, total if len(rows) > 1 else [], note=self._table_note())

    def story(self, home: HouseholdSummary) -> str:
        """One home's part of the decision."""
        parts = [f"{home.name} buys nothing."]
        if buys(home):
            owned_plants = (plant.owners.get(home.name, 0) * plant.purchase_cost for plant in self.plants.values())
            price = self.plants.get(home.name, home).purchase_cost - sum(owned_plants)
            parts = [f"{home.name} buys {_equipment([home])} for {self._money(price)}."]
        for name, plant in self.plants.items():
            if home.name in plant.owners:
                share, paid = plant.owners[home.name], self._money(plant.owners[home.name] * plant.purchase_cost)
                parts.append(
                    f"It owns {100 * share:.3g}% of {name}{f', and pays {paid} for it' * (plant.purchase_cost > 0)}."
                )
        others = {key: size - _bought(key, home) for key, size in home.sizes.items()}
        if owned := _sizes(home.pv_kw - home.pv_bought_kw, home.battery_kwh - home.battery_bought_kwh, others):
            parts.append(f"It already has {owned}.")
        if batteries := [f"{size:z,.2f} kWh" for key, size in home.sizes.items() if key.endswith("_kwh")]:
            parts.append(f"Its batteries hold {_listed(batteries)}.")
        if len(home.pv_faces_kw) > 1:
            faces = ", ".join(f"{face} {size_kw:z,.2f} kW" for face, size_kw in home.pv_faces_kw.items())
            parts.append(f"PV by roof face: {faces}.")
        if self.buyers and home.saving is not None and abs(home.saving) >= 0.005:
            side = "better" if home.saving > 0 else "worse"
            parts.append(f"It is {self._money(abs(home.saving))} {side} off over {self.span}.")
        if self.has_payback and home.name in self._paying and home.payback_years is None:
            parts.append("The purchase does not pay back in that time.")
        elif self.has_payback and home.name in self._paying:
            rate = "" if home.irr is None else f", a return of {home.irr:z.1%} a year"
            parts.append(f"The purchase pays back in {home.payback_years:.1f} years{rate}.")
        sources = {"PV": home.pv_kw, "wind": home.sizes.get("wind_kw", 0.0)}
        source = " and ".join(name for name, size_kw in sources.items() if size_kw >= _LEAST_SIZE)
        if home.self_consumption is not None and home.self_sufficiency is not None and source:
            used, met = home.self_consumption, home.self_sufficiency
            parts.append(f"It uses {used:.0%} of its {source} output, which meets {met:.0%} of its demand.")
        if (home.curtailed_kwh or 0) >= _LEAST_SIZE:
            parts.append(f"Of that output, {home.curtailed_kwh:,.2f} kWh is curtailed in {self.days}.")
        if home.yearly_co2_kg is not None:
            before = home.yearly_co2_kg_before if self.buyers else None
            against = "" if before is None else f", against {before:z,.0f} kg"
            parts.append(f"Its imports emit {home.yearly_co2_kg:z,.0f} kg of CO₂ a year{against}.")
        return " ".join(parts)

    def _table_note(self) -> str:
        worth = ", at present value" if self.summary.finance else ""
        note = f"Total cost is bills plus purchases over {self.span}{worth}."
        if self.saving is not None and len(self.homes) > 1:
            note += (
                f" Savings are against a {self.whole} in which nobody buys, so they include any change in the price."
            )
        return note

    def _payback_tile(self) -> Tile:
        years = sorted(home.payback_years for home in self.payers if home.payback_years is not None)
        if not years:
            return Tile("Pays back", "Not", f"within {self.span}")
        value = " to ".join(dict.fromkeys(f"{each:.1f}" for each in (years[0], years[-1])))
        note = "depending on the home" if " to " in value else "not discounted"
        if never := len(self.payers) - len(years):
            note = f"{counted(never, 'home')} {'does' if never == 1 else 'do'} not within {self.span}"
        return Tile("Pays back in", value, "years", note)

    def _payback_cell(self, home: HouseholdSummary) -> str:
        if home.name not in self._paying:
            return MISSING
        return f"over {self.years}" if home.payback_years is None else f"{home.payback_years:.1f}"

    def _money_tile(self, label: str, amount: float, note: str) -> Tile:
        return Tile(label, money(amount, ""), self.summary.currency, note)

    def _money(self, amount: float) -> str:
        return money(amount, self.summary.currency)


def _bought(key: str, home: HouseholdSummary) -> float:
    return home.sizes_bought.get(key, 0.0)


def _equipment(buyers: Sequence[HouseholdSummary]) -> str:
    keys = dict.fromkeys(key for home in buyers for key in home.sizes_bought)
    others = {key: sum(_bought(key, home) for home in buyers) for key in keys}
    return _sizes(sum(home.pv_bought_kw for home in buyers), sum(home.battery_bought_kwh for home in buyers), others)


def _sizes(pv_kw: float, battery_kwh: float, others: Mapping[str, float]) -> str:
    sizes = [(pv_kw, "kW of PV"), (battery_kwh, "kWh of battery")]
    # Single batteries are in `battery_kwh` already.
    sizes += [(size, f"kW of {size_label(key)[0]}") for key, size in others.items() if key.endswith("_kw")]
    return _listed(
        [f"{size:,.{2 if size < 1 else 1 if size < 100 else 0}f} {what}" for size, what in sizes if size >= _LEAST_SIZE]
    )


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
