"""Blocks about degradation, inspections and campaigns."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from tracer.analysis.degradation.history import Degradation
from tracer.analysis.degradation.inspection import DEFECTS
from tracer.analysis.degradation.rates import Rate, years_of
from tracer.curve import Json
from tracer.report.blocks import Block, Chart, Charts, Heading, Series, Table, Text
from tracer.report.content.curves import AMPERES, VOLTS, drawn
from tracer.report.words import QUANTITIES, UNKNOWN, rounded, titled, when

METHODS = {"pairwise": "Pairwise comparison", "yoy": "Year-on-year rates", "linear": "Linear rates"}
SYMBOLS = {"alpha": "α (mA/K)", "beta": "β (mV/K)", "gamma": "γ (mW/K)"}


def _verdict(rate: Rate) -> str:
    if rate.significant is None:
        return "no uncertainty stated"
    if rate.significant:
        return "significant"
    if rate.years_to_settle is None:
        return "not significant; below the sensors' drift"
    return (
        "not significant; "
        + ("over 50" if rate.years_to_settle > 50 else f"about {max(rate.years_to_settle, 1):.0f}")
        + " more year(s)"
    )


def _rate_row(rates: Mapping[str, Rate], names: Sequence[str]) -> list[str]:
    return [
        rounded(rates[name].rate, rates[name].rate_u95, signed=True) if name in rates else UNKNOWN for name in names
    ]


def history_chart(found: Degradation) -> Chart:
    times = [datetime.fromisoformat(point["time"]) for point in found.history]
    years = 1970 + np.array([years_of(time) for time in times])
    errors = [point["pmp_u95"] or 0 for point in found.history] if len(times) < 20 else None
    series, rate = (
        [Series(years, [point["pmp"] for point in found.history], "Pmp at STC", "points", error=errors)],
        found.rates["pmp"],
    )
    if found.level and rate.rate is not None:
        line, low, high = (
            found.level * (1 + (rate.rate + k * (rate.rate_u95 or 0)) / 100 * (years - years[0])) for k in (0, -1, 1)
        )
        series += [
            Series(years, low, "95 % band of the rate", "band", 1, high),
            Series(years, line, f"{rate.rate:+.2f} %/year", "line", 1),
        ]
    return Chart(f"History of {found.module}{' (simulated)' * found.simulated}", "Year", "Pmp at STC (W)", series)


def overlay_chart(found: Degradation) -> list[Chart]:
    if found.total is None or not len(found.total.now.voltage) or not len(found.total.then.voltage):
        return []
    total = found.total
    series = [
        Series(*drawn(total.then), f"{total.start:%Y-%m-%d}, translated", "dashed"),
        Series(*drawn(total.now), f"{total.end:%Y-%m-%d}", "line", 1),
    ]
    title = (
        f"{found.module} at {total.now.irradiance:.0f} W/m², {total.now.temperature:.0f} "
        f"°C{' (simulated)' * found.simulated}"
    )
    return [Chart(title, VOLTS, AMPERES, series)]


def _coefficients(compared: Json) -> list[Block]:
    def per_cent(value: float | None) -> str:
        return UNKNOWN if value is None else f"{100 * value:.3f}"

    rows = [
        [
            SYMBOLS[symbol],
            f"{1000 * c['then']:.3g}",
            f"{1000 * c['now']:.3g}",
            f"{c['rate']:+.1f}",
            per_cent(c["then_rel"]),
            per_cent(c["now_rel"]),
        ]
        for symbol, c in compared.items()
    ]
    header = ["", "Then", "Now", "%/year", "Then (%/K)", "Now (%/K)"]
    return [Heading("Temperature coefficients"), Table(header, rows)] if rows else []


def degradation_blocks(found: Degradation) -> list[Block]:
    names = [name for name, rate in found.rates.items() if rate.rate is not None]
    rows = [
        [
            QUANTITIES[name][0],
            rounded(r.change, r.change_u95, signed=True),
            rounded(r.rate, r.rate_u95, signed=True),
            _verdict(r),
            r.limited_by or UNKNOWN,
        ]
        for name, r in found.rates.items()
        if name in names
    ]
    blocks: list[Block] = [
        Text(f"{METHODS[found.method]} over {found.years:.1f} years, with 95 % intervals."),
        Table(["", "Change (%)", "Rate (%/year)", "Verdict", "Limited by"], rows),
    ]
    others = (
        [[f"{p.start:%Y-%m} to {p.end:%Y-%m}", *_rate_row(p.rates, names)] for p in found.periods]
        if len(found.periods) > 1
        else []
    )
    others += [["Linear fit", *_rate_row(found.linear, names)]] if found.method == "yoy" else []
    blocks += [Table(["%/year", *(QUANTITIES[name][0] for name in names)], others)] if others else []
    blocks.append(Charts([history_chart(found)] * bool(found.history) + overlay_chart(found)))
    if found.losses and found.total:
        now, whole = found.total.now, found.losses["total"]
        shares = [
            [
                name.capitalize(),
                f"{watts:.3g}" if abs(whole) < 1 else f"{watts:z.2f}",
                f"{100 * watts / whole:z.0f}" if found.rates["pmp"].significant else UNKNOWN,
            ]
            for name, watts in found.losses.items()
        ]
        blocks += [
            Heading("Where the power went"),
            Table([f"At {now.irradiance:.0f} W/m², {now.temperature:.0f} °C", "Lost (W)", "Share (%)"], shares),
        ]
    blocks += _coefficients(found.coefficients)
    if found.hints:
        blocks += [
            Heading("Hints"),
            Table(["Hint, not a finding", "Evidence"], [list(hint.values()) for hint in found.hints]),
        ]
    return blocks + [Text(note, "note") for note in found.notes]


def group_blocks(members: Sequence[Degradation], summary: Json) -> list[Block]:
    """Like tables 10 to 12 of Piliougine et al."""
    names = [name for name, rate in summary["rates"].items() if rate["mean"] is not None]
    header = [QUANTITIES[name][0] for name in names]
    blocks: list[Block] = [
        Heading("Yearly rates by module"),
        Table(["%/year ± 95 %", *header], [[m.module, *_rate_row(m.rates, names)] for m in members]),
    ]
    then_now = [
        [
            m.module,
            *(
                " → ".join(rounded(QUANTITIES[n][2] * x) for x in m.total.values[n]) if n in m.total.values else UNKNOWN
                for n in ("ff", "rs", "rsh")
            ),
        ]
        for m in members
        if m.total and m.total.values.keys() & {"ff", "rs", "rsh"}
    ]
    blocks += (
        [Heading("Fill factor and resistances, then and now"), Table(["", *map(titled, ("ff", "rs", "rsh"))], then_now)]
        if then_now
        else []
    )

    def means(title: str, own: Json) -> list[str]:
        return [
            title,
            f"{own['years']:.1f}",
            *(rounded(r["mean"], r["std"], signed=True) if (r := own["rates"].get(n)) else UNKNOWN for n in names),
        ]

    rows = [means(f"{p['from']} to {p['to']}", p) for p in summary["periods"] if len(summary["periods"]) > 1] + [
        means("Total", summary)
    ]
    blocks += [Heading("Mean rates ± standard deviation over modules"), Table(["%/year", "Years", *header], rows)]
    if summary["spread"]["then"] and summary["spread"]["now"]:
        blocks.append(
            Text("The modules' spread in Pmp at STC went from {then:.2f} % to {now:.2f} %.".format(**summary["spread"]))
        )
    return blocks + _coefficients(summary["coefficients"])


def inspection_blocks(inspections: Sequence[Json]) -> list[Block]:
    blocks: list[Block] = []
    for row in inspections:
        seen = ", ".join(f"{defect} {DEFECTS[defect]}: {grade}" for defect, grade in row["grades"].items() if grade)
        facts = [["Defects (1 moderate, 2 severe)", seen or "none"]] * bool(row["grades"]) + [
            ["Notes", row["notes"]]
        ] * bool(row["notes"])
        facts += [["Photographs", ", ".join(f"{p['name']} ({p['kind']})" for p in row["photographs"])]] * bool(
            row["photographs"]
        )
        if heat := row["thermography"]:
            facts.append(
                [
                    "Infrared",
                    f"hottest {heat['hottest']:.1f} °C, coldest {heat['coldest']:.1f} °C, ΔT {heat['delta_t']:.1f} K",
                ]
            )
            facts += [
                [
                    "Hot cells (row, column)",
                    ", ".join(f"({c['row']}, {c['column']}) {c['temperature']:.1f} °C" for c in heat["hot_cells"]),
                ]
            ] * bool(heat["hot_cells"])
            if heat["quadrant"]:
                facts.append(
                    [
                        "Series of images",
                        f"m_cH {rounded(heat['m_ch'], heat['m_ch_u95'])}, m_cL "
                        f"{rounded(heat['m_cl'], heat['m_ch_u95'])}, Tm "
                        f"{rounded(heat['tm'], heat['tm_u95'], '°C')}",
                    ]
                )
                facts.append(
                    [
                        "One study's proposal",
                        f"quadrant {heat['quadrant']}, β {rounded(heat['beta'], unit='/K')}, efficiency at Tm "
                        f"{rounded(heat['efficiency'], unit='%')}",
                    ]
                )
        blocks += [Heading(f"Inspection of {row['module']}, {row['date']}"), Table([], facts)]
    return blocks


def grade_blocks(found: Json) -> list[Block]:
    defects = [defect for defect in DEFECTS if any(defect in own for own in found["grades"].values())]
    rows = [
        [
            m,
            *(str(own.get(d, "")) for d in defects),
            *(
                f"{rate:+.2f}" if (rate := found["rates"].get(m, {}).get(q)) is not None else UNKNOWN
                for q in ("pmp", "rs")
            ),
        ]
        for m, own in found["grades"].items()
    ]
    names = ("pmp", "isc", "voc", "rs")
    linked = [
        [f"{d} {DEFECTS[d]}", *(f"{own[q]['rho']:+.2f} (p {own[q]['p']:.2f})" if q in own else UNKNOWN for q in names)]
        for d, own in found["correlations"].items()
    ]
    blocks: list[Block] = [
        Heading("Visual grades against rates"),
        Table(["", *defects, "Pmp %/year", "Rs %/year"], rows),
    ]
    if not linked:
        return [*blocks, Text("Rank correlations need four modules with rates and with grades that differ.", "note")]
    return [
        *blocks,
        Table(["Spearman's ρ with the rate of", *(QUANTITIES[q][0] for q in names)], linked),
        Text("Among this many tests, a few small p values are expected by chance.", "note"),
    ]


def campaign_blocks(status: Json) -> list[Block]:
    facts = [
        ["State", f"{status['state']}, last heartbeat {when(status['heartbeat'])}"],
        ["Bench", status["bench"]],
        ["Modules", ", ".join(status["modules"])],
        ["Slots", "{slots}: {measured} measured, {skipped} skipped, {failed} failed".format(**status)],
        [
            "Last curve",
            f"{status['last_curve']} at {when(status['last_curve_time'])}" if status["last_curve"] else "none yet",
        ],
    ]
    blocks: list[Block] = [Table([], facts)]
    tables = {
        "Reasons for gaps": (
            ["Reason", "Slots"],
            [[reason, str(count)] for reason, count in status["reasons"].items()],
        ),
        "Latest failures": (
            ["Time", "Module", "Error"],
            [[when(r["time"]), r["module"], r["detail"] or ""] for r in status["failures"]],
        ),
        "Alerts": (["Time", "Kind", "Message"], [[when(r["time"]), r["kind"], r["message"]] for r in status["alerts"]]),
        "Empty cells of the goal": (
            ["Module", "W/m² at °C"],
            [
                [m, ", ".join(f"{g:g}/{t:g}" for g, t in cells) or "none"]
                for m, cells in (status["empty_cells"] or {}).items()
            ],
        ),
    }
    for title, (header, rows) in tables.items():
        blocks += [Heading(title), Table(header, rows)] if rows else []
    return blocks


def weather_charts(rows: Sequence[Json]) -> Charts:
    times = [datetime.fromisoformat(row["time"]).replace(tzinfo=None) for row in rows]
    heat = [Series(times, [row["ambient"] for row in rows], "Air", colour=6)]
    heat += [
        Series(times, [row["temperatures"].get(name) for row in rows], name, colour=k)
        for k, name in enumerate(rows[-1]["temperatures"])
    ][:6]
    light = [Series(times, [row["irradiance"] for row in rows], colour=4)]
    return Charts(
        [
            Chart("Irradiance", "Time (UTC)", titled("irradiance"), light),
            Chart("Temperature", "Time (UTC)", titled("temperature"), heat),
        ]
    )
