"""Imitations of utilities' layouts. Each yields the lines of a file that holds the given intervals."""

# ruff: noqa: E501 - headers are kept whole, as the files have them
import datetime as dt
from itertools import groupby

from support.files import comma

SECOND, MINUTE = dt.timedelta(seconds=1), dt.timedelta(minutes=1)


def by_day(rows):
    return [(day, list(group)) for day, group in groupby(rows, lambda row: row[0].date())]


def days(rows):
    return [(day, [value for _, _, value in group]) for day, group in by_day(rows)]


def hours(rows):
    return (rows[0][1] - rows[0][0]).total_seconds() / 3600


def running(rows, start):
    return zip(
        [rows[0][0], *(end for _, end, _ in rows)],
        [start + sum(r[2] for r in rows[:n]) for n in range(len(rows) + 1)],
        strict=True,
    )


def closing(start, end):
    """An end stamp that stays on its own day."""
    return "24:00" if end.date() > start.date() else f"{end:%H:%M}"


def british_supplier(rows):
    yield "Consumption (kwh), Estimated Cost Inc. Tax (p), Standing Charge Inc. Tax (p), Start, End"
    yield from (f"{v}, {v * 25:.2f}, 1.02, {s.isoformat()}, {e.isoformat()}" for s, e, v in rows)


def irish_power_newest_first(rows):
    yield "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
    for _, e, v in reversed(rows):
        yield f"10000000001,000000000031774820,{v / hours(rows):.6f},Active Import Interval (kW),{e:%d-%m-%Y %H:%M}"
        yield f"10000000001,000000000031774820,0.000000,Active Export Interval (kW),{e:%d-%m-%Y %H:%M}"


def french_period_on_every_row(rows):
    yield "Identifiant PRM;Date de début;Date de fin;Grandeur physique;Grandeur métier;Unité;Horodate;Valeur;Nature;Pas;Indice de vraisemblance"
    period = f"{rows[0][0]:%F %T};{rows[-1][1]:%F %T}"
    yield from (
        f"19000000000001;{period};PA;CONS;W;{e:%F %T};{v / hours(rows) * 1000:.0f};B;PT30M;0" for _, e, v in rows
    )


def french_sections_by_day(rows):
    yield from ("Récapitulatif de mes puissances atteintes en W", "")
    yield "Date et heure de relève par le distributeur;Puissance atteinte (W);Nature de la donnée"
    for day, group in by_day(reversed(rows)):
        yield f"{day:%d/%m/%Y};;"
        yield from (f"{e:%T};{v / hours(rows) * 1000:.0f};Réelle" for _, e, v in group)
        yield ""


def french_start_and_end(rows):
    yield "debut;fin;kW"
    yield from (f'"{s:%d/%m/%Y %T}";"{e:%d/%m/%Y %T}";"{comma(v / hours(rows))}"' for s, e, v in rows)


def italian_row_per_day(rows):
    yield "Giorno;" + ";".join(f"{s:%H:%M}-{e:%H:%M}" for s, e, _ in rows[: len(days(rows)[0][1])])
    yield from (f'"{day:%d/%m/%Y}";' + "".join(f'"{comma(v)}";' for v in values) for day, values in days(rows))


def spanish_hours_to_24(rows):
    yield '"cups";"fecha";"hora";"consumo_kWh";"metodoObtencion";"energiaVertida_kWh";"energiaAutoconsumida_kWh"'
    yield from (f'"ES00AB";"{s:%Y/%m/%d}";"{closing(s, e)}";"{comma(v)}";"Real";"0,000";""' for s, e, v in rows)


def spanish_hour_numbers(rows):
    yield "CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh;REAL/ESTIMADO"
    for day, values in days(rows):
        yield from (f"ES00AB;{day:%d/%m/%Y};{n};{comma(v)};0,000;0,000;R" for n, v in enumerate(values, 1))


def spanish_watt_hours_with_season(rows):
    yield "CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh;"
    yield from (f"ES00AB;{e:%Y/%m/%d %H:%M};0;{('Valle', 'Punta')[s.hour > 8]};{v * 1000:.0f};0;" for s, e, v in rows)


def portuguese_power(rows):
    yield from (
        "Dados Globais;;;",
        "CPE;PT0002000000000000AA;;",
        "Funções;Consumo registado;;",
        "Intervalo:;15 min;;",
        ";;;",
    )
    yield "Data;Hora;Consumo registado (kW);Estado"
    yield from (f"{e:%Y/%m/%d};{e:%H:%M};{comma(v / hours(rows))};Real" for _, e, v in rows)


def norwegian_hub(rows):
    yield "Fra;Til;Målenavn;Volum;Enhet;Kvalitet;Registreringstidspunkt"
    for s, e, v in rows:
        registered = (s + dt.timedelta(hours=30, seconds=int(v * 1000))).isoformat()
        yield f"{s.isoformat()};{e.isoformat()};KWH 60 Forbruk;{comma(v)};kWh;Målt;{registered}"


def finnish_hub(rows):
    yield "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu"
    for s, _, v in rows:
        yield f"643000000000000001;8716867000030;PT15M;kWh;BN01;{s.astimezone(dt.UTC):%FT%TZ};{comma(v, 6)};OK"


def finnish_supplier(rows):
    yield "Ajankohta;Kulutus (kWh);Lämpötila (°C)"
    yield from (f"{s.day}.{s.month}.{s.year} klo {s.hour}.{s:%M};{comma(v)};−3,5" for s, _, v in rows)


def danish_hub(rows):
    yield "MålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed;Kvalitet;Type"
    yield from (f"571300000000000001;{s:%d-%m-%Y %T};{e:%d-%m-%Y %T};{comma(v)};KWH;Målt;Tidsserie" for s, e, v in rows)


def swedish_range_of_hours(rows):
    yield "Datum\tTimme\tFörbrukning (kWh)"
    yield from (f"{s:%F}\t{s:%H}-{e:%H}\t{comma(v)}" for s, e, v in rows)


def polish_stacked(rows):
    yield "Data; Wartość kWh;Rodzaj;"
    yield from (f"{s:%F} {closing(s, e).removeprefix('0')};{comma(v)};pobór;" for s, e, v in rows)
    yield from (f"{s:%F} {closing(s, e).removeprefix('0')};0;oddanie;" for s, e, _ in rows)


def polish_guarded_last_minute(rows):
    volume = "Wolumen energii elektrycznej"
    yield f'Data;"{volume} pobranej z sieci przed bilansowaniem";"{volume} pobranej z sieci po bilansowaniu"'
    yield from (f'\0"=""{e - MINUTE:%F %H:%M}"""\0;"{comma(v)}";"{comma(v / 2)}"' for _, e, v in rows)


def polish_hours_across(rows):
    yield "KodPP;DataOdczytu;Kierunek;" + ";".join(f"H{n:02d}" for n in range(1, 26))
    for day, values in days(rows):
        yield f"590000000000000001;{day:%Y%m%d};En. czynna pobrana;" + ";".join(map(comma, values))
        yield f"590000000000000001;{day:%Y%m%d};En. czynna oddana;" + ";".join("0" for _ in values)


def texan_blocks_by_day(rows):
    yield "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION"
    for day, group in by_day(rows):
        prefix = f"'10400000000000001,{day:%m/%d/%Y},{day + dt.timedelta(1):%m/%d/%Y} 07:40:29"
        yield from (f"{prefix}, {s:%H:%M}, {e:%H:%M},{v},A,Consumption" for s, e, v in group)
        yield from (f"{prefix}, {s:%H:%M}, {e:%H:%M},0.000,A,Surplus Generation" for s, e, _ in group)


def californian_padded(rows):
    yield from ("Energy Usage Information", '"For location: 1 SOLAR ST 90000', "", "Detailed Usage")
    yield "Date,Energy Consumption time Period Start,Energy Consumption time Period End,Delivered,Received"
    for s, e, v in rows:
        yield f'"{s:%m/%d/%Y}\xa0","{s:%m/%d/%Y %I:%M%p}\xa0","{e:%m/%d/%Y %I:%M%p}\xa0","{v}","0.000"'


def californian_header_each_day(rows):
    for day, group in by_day(rows):
        yield from ("", f'"Data for period starting: {day} 00:00:00  for 24 hours"')
        yield "Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality"
        yield from (f'"{s:%F %T} to {e:%F %T}","{v}",""' for s, e, v in group)


def californian_with_net(rows):
    yield from ("Name,A HOME", "Title,CSV Export Electric Meter(s)", f"Reading Start,{rows[0][0]:%m/%d/%Y %H:%M}")
    yield from (f"Reading End,{rows[-1][0]:%m/%d/%Y %H:%M}", "Total Usage,12.3", "UOM,kWh")
    yield "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net"
    yield from (f'"06500001","{s.month}/{s.day}/{s.year}","{s:%I:%M %p}","15","{v}","","{v}"' for s, _, v in rows)


def american_hour_ending_across(rows):
    yield "Account,Date," + ",".join(f"{e:%I:%M %p} kWh" for _, e, _ in rows[:24]) + ",Total"
    yield from (
        f"123456789,{day:%m/%d/%Y},{','.join(map(str, values))},{sum(values):.3f}" for day, values in days(rows)
    )


def australian_retailer(rows):
    yield "AccountNumber,NMI,DeviceType,RegisterCode,RateTypeDescription,StartDate,EndDate,ProfileReadValue,RegisterReadValue,QualityFlag"
    for register, share in (("10309#E1,Generalusage", 0.75), ("10309#E2,Controlledload", 0.25), ("10309#B1,Solar", 0)):
        for s, e, v in rows:
            yield f"7086,31200000001,COMMS4D,{register},{s:%d/%m/%Y %I:%M:%S %p},{e - SECOND:%d/%m/%Y %I:%M:%S %p},{v * share},0,A"


def australian_row_per_day(rows):
    yield "NMI,METER SERIAL NUMBER,CON/GEN,DATE,ESTIMATED?," + ",".join(
        f"{s:%H:%M} - {e:%H:%M}" for s, e, _ in rows[:48]
    )
    for day, values in days(rows):
        yield f"6100000001,A1,Consumption,{day:%d/%m/%Y},No,{','.join(map(str, values))}"
        yield f"6100000001,A1,Generation,{day:%d/%m/%Y},No,{','.join('0' for _ in values)}"


def dutch_counters_by_tariff(rows):
    yield "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W,L2 max W"
    yield from (
        f"{t:%F %H:%M},{8000 + c / 2:.4f},{4000 + c / 2:.4f},300.000,700.000,1200,80" for t, c in running(rows, 0)
    )


def dutch_registers_in_turn(rows):
    yield "datum_tijd;levering_normaal;levering_laag;teruglevering_normaal;teruglevering_laag;Gas"
    for _, e, v in rows:
        yield f"{e:%d-%m-%Y %T %z};" + (f"{comma(v)};;0;;0,1" if e.hour > 7 else f";{comma(v)};;0;0,1")


def dutch_numbered_tariffs(rows):
    yield "Hour Start,Electricity 1 (Low Tariff),Electricity 2 (Normal Tariff),Electricity 1 Returned (Low Tariff),Gas"
    yield from (f"{s.isoformat()},{v * (s.hour < 7)},{v * (s.hour >= 7)},0,0.032" for s, _, v in rows)


def dutch_gas_in_the_same_column(rows):
    yield "Datum,EAN,Verbruik,Type,Piek"
    for code, kind, share in ((1, "Gas", 0.4), (2, "Elektriciteit", 1)):
        yield from (f"{s.isoformat()},87168000000000000{code},{v * share:.3f},{kind},{s.hour > 7}" for s, _, v in rows)


def american_hours_beside_quarters(rows):
    yield from ("Commodity,Electric,,,,,", "Start Date,01/15/2024,,,,,", ",,,,,,")
    yield "Start Interval Date/Time,Usage,Units,Interval,Usage,Units,Interval"
    for n, (s, _, v) in enumerate(rows):
        hourly = "-,-,-" if s.minute else f"{sum(row[2] for row in rows[n : n + 4]):.3f},kwh,60min"
        yield f"{s:%m/%d/%Y %H:%M},{hourly},{v},kwh,15min"


def german_counters_without_units(rows):
    yield "Lieferrichtung: Bezug;;;;"
    yield "Ablesezeitpunkt;Zaehlerstand Gesamt - 1.8.0;Verbrauch Gesamt - 1.8.0;Status;Verbrauch Hochtarif - 1.8.1"
    for (_, e, v), (_, count) in zip(rows, list(running(rows, 7900))[1:], strict=True):
        yield f"{e.isoformat(timespec='milliseconds')};{count:.3f};{v};VAL;"


def czech_with_dotted_times(rows):
    yield from ("sep=;", "Datum;Čas;Spotřeba [kWh]")
    yield from (f"{s.day}. {s.month}. {s.year};{s:%H.%M};{comma(v)}" for s, _, v in rows)


def summary_above_the_table(rows):
    yield from ("Billing date,Amount", "2024-01-01,88.10", "", "Date,Time,kWh")
    yield from (f"{s:%F},{s:%H%M},{v}" for s, _, v in rows)


def german_energy_and_power(rows):
    yield "Datum;kWh;kW;Status"
    yield from (f"{s:%d.%m.%y %H:%M};{comma(v)};{comma(v / hours(rows))};VALID" for s, _, v in rows)
    yield f"Summe;{comma(sum(v for _, _, v in rows))};;"


def german_counter_beside_use(rows):
    yield "Start;Ende;Zählerstand (kWh) - Verbrauch;Vorschub (kWh) - Verbrauch"
    for (s, e, v), (_, count) in zip(rows, running(rows, 12_000), strict=False):
        yield f" {s:%d.%m.%Y %T}; {e:%d.%m.%Y %T};{comma(count)};{comma(v)}"


def german_codes_by_row(rows):
    yield "Zeitstempel;OBIS;Wert;Einheit"
    for s, _, v in rows:
        yield from (
            f"{s:%d.%m.%Y %H:%M};1-1:{code};{comma(x)};{unit}"
            for code, x, unit in (("1.8.0", v, "kWh"), ("2.8.0", 0, "kWh"), ("3.8.0", 0.1, "kvarh"))
        )


def german_daily_table_beside(rows):
    yield from (
        "Strom - Wirkenergie (kWh);;;Strom - Wirkenergie (kWh);;",
        "kWh;;;kWh;;",
        "DATE_FROM;DATE_TO;VALUE;DATE_FROM;DATE_TO;VALUE",
    )
    daily = [f"{day:%d.%m.%Y} 00:00:00;{day:%d.%m.%Y} 23:59:59;{comma(sum(values))}" for day, values in days(rows)]
    for n, (s, e, v) in enumerate(rows):
        yield f"{daily[n] if n < len(daily) else ';;'};{s:%d.%m.%Y %T};{e - SECOND:%d.%m.%Y %T};{comma(v)}"


def german_daily_totals_among_rows(rows):
    yield "BeginDate;EndDate;Netztarif;Unit;Status"
    for day, group in by_day(rows):
        yield f"{day} 00:00:00;{day + dt.timedelta(1)} 00:00:00;{comma(sum(v for _, _, v in group))};kWh;L1"
        yield from (f"{s:%F %T};{e:%F %T};{comma(v)};kWh;L1" for s, e, v in group)


def german_date_once_a_day(rows):
    yield from ("Datum;Uhrzeit;Bezug;Einspeisung", ";;[Wh];[Wh]")
    yield from (
        f"{s:%d.%m.%Y} ;{s:%H:%M} Uhr;{v * 1000:.0f};0"[0 if s.time() == dt.time() else 11 :] for s, _, v in rows
    )


def german_column_per_day(rows):
    yield "Uhrzeit (kWh);" + ";".join(f"{day:%d.%m.%Y}" for day, _ in days(rows))
    for (s, _, _), *values in zip(rows, *(values for _, values in days(rows)), strict=False):
        yield f"{s:%H:%M};{';'.join(map(comma, values))}"


def inverter_portal(rows):
    yield "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh),Imported from Grid (Wh)"
    yield from (f"{s:%m/%d/%Y %H:%M},10,{v * 1000:.0f},0,{v * 1000 - 10:.0f}" for s, _, v in rows)


def home_automation_counter(rows):
    yield "entity_id,state,last_changed"
    for n, (t, count) in enumerate(running(rows, 5000)):
        yield f"sensor.grid_energy,{count:.3f},{t.astimezone(dt.UTC):%FT%T}.000Z"
        if n == 5:
            yield f"sensor.grid_energy,unavailable,{t.astimezone(dt.UTC):%FT%H:%M}:07.000Z"


def epoch_milliseconds(rows):
    yield "timestamp,power_w"
    yield from (f"{s.timestamp() * 1000:.0f},{v / hours(rows) * 1000:.0f}" for s, _, v in rows)


def calendar_columns(rows):
    yield "Year,Month,Day,Hour,Minute,Demand (kW)"
    yield from (f"{s.year},{s.month},{s.day},{s.hour},{s.minute},{v / hours(rows)}" for s, _, v in rows)


def settlement_periods(rows):
    yield "Settlement Date,Settlement Period,Import kWh"
    yield from (f"{day:%d-%b-%Y},{n},{v}" for day, values in days(rows) for n, v in enumerate(values, 1))


def month_names_and_units_in_cells(rows):
    yield "Date|Consommation"
    yield from (f"lundi {s.day} janvier {s.year} {s:%Hh%M}|{comma(v)} kWh" for s, _, v in rows)


def aligned_with_spaces(rows):
    yield "time                 load_kwh"
    yield from (f"{s:%F %T}  {v:8.3f}" for s, _, v in rows)


def with_row_numbers(rows):
    yield ",timestamp,kwh"
    yield from (f"{n},{s:%F %T},{v}" for n, (s, _, v) in enumerate(rows))


def json_records(rows):
    records = (
        f'{{"consumption": {v}, "interval_start": "{s.isoformat()}", "interval_end": "{e.isoformat()}"}}'
        for s, e, v in rows
    )
    yield f'{{"count": 1, "results": [{",".join(records)}]}}'


HOURLY = (
    *(dutch_numbered_tariffs, dutch_gas_in_the_same_column),
    *(spanish_hours_to_24, spanish_hour_numbers, spanish_watt_hours_with_season, norwegian_hub, danish_hub),
    *(swedish_range_of_hours, polish_stacked, polish_guarded_last_minute, polish_hours_across, finnish_supplier),
    *(
        californian_header_each_day,
        american_hour_ending_across,
        month_names_and_units_in_cells,
        home_automation_counter,
    ),
)
HALF_HOURLY = (
    *(british_supplier, irish_power_newest_first, french_period_on_every_row, french_sections_by_day),
    *(french_start_and_end, australian_retailer, australian_row_per_day, settlement_periods, json_records),
    *(calendar_columns, aligned_with_spaces, with_row_numbers),
)
QUARTER_HOURLY = (
    *(american_hours_beside_quarters, german_counters_without_units, czech_with_dotted_times, summary_above_the_table),
    *(italian_row_per_day, portuguese_power, finnish_hub, texan_blocks_by_day, californian_padded),
    *(californian_with_net, dutch_counters_by_tariff, dutch_registers_in_turn, german_energy_and_power),
    *(german_counter_beside_use, german_codes_by_row, german_daily_table_beside, german_daily_totals_among_rows),
    *(german_date_once_a_day, german_column_per_day, inverter_portal, epoch_milliseconds),
)
LAYOUTS = [
    (layout, step) for step, group in ((60, HOURLY), (30, HALF_HOURLY), (15, QUARTER_HOURLY)) for layout in group
]
# These have no room for a 25th hour, or spell January into every date.
FIXED_DAYS = (
    *(spanish_hours_to_24, american_hour_ending_across, month_names_and_units_in_cells, australian_row_per_day),
    *(italian_row_per_day, german_column_per_day),
)
