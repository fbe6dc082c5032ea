"""Advice, as the command prints it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from paperlib.tables import Digits, formatted, to_text

_ONCE = "trade_then_hold"
_TRADES = {"q5": "Trade, 5th percentile", "median": "Median", "q95": "95th"}
_WEALTH = {
    "mean": "Mean",
    "q95": "95th percentile",
    "q75": "75th percentile",
    "median": "Median",
    "q25": "25th percentile",
    "q5": "5th percentile",
    "expected_shortfall": "Mean of the worst 5%",
    "loss_chance": "Chance of a loss",
    "certain_gain": "Gain in certainty equivalent",
    "breach_chance": "Chance of breaching the floor",
}


def describe_advice(advice: dict[str, Any]) -> str:
    """What `advise` returned, for a person: the trade, its worth, its risk and how sure it is."""
    total = advice["risk"]["before"]["value"]
    digits = int(np.clip(6 - np.floor(np.log10(total)), 0, 6))
    digits -= digits == 3  # 2,500.000 looks like millions

    def money(amount: float, sign: str = "") -> str:
        rounded = round(amount, digits) + 0.0
        return f"{rounded:{sign if rounded else ''},.{digits}f}"

    age, plans = advice["curve_age_days"], advice["wealth"]
    old = f"{age:,} day{'s' * (age != 1)} old" if age >= 0 else "dated in the future"
    rows = [
        {
            "Holding": _bond(row),
            "Now": money(row["before"]),
            "Sell": money(-row["trade"]) if row["trade"] < 0 else "",
            "Buy": money(row["trade"]) if row["trade"] > 0 else "",
            "After": money(row["after"]),
        }
        for row in advice["holdings"]
    ]
    verdict = (
        "Hold. No trade today is worth its cost."
        if advice["action"] == "hold"
        else f"Trade, at a cost of {money(advice['cost'])} ({1e4 * advice['cost'] / total:.1f} bp)."
    )
    if (drawn := advice["sensitivity"]) and drawn["same_share"] < 0.5:
        verdict += (
            f"\nThis is weak advice: only {drawn['same_share']:.0%} of the models within the "
            "standard errors agree with it."
        )
    standing = []
    if bank := advice["bank"]:
        standing.append(
            f"The bank starts with equity of {money(bank['equity'])}, and a liquidity coverage "
            f"ratio of {bank['coverage_ratio']:.2f} against a floor of {bank['floor']:.2f}."
        )
    gain, error, once = plans["policy"]["gain"], advice["expected_gain_std_error"], plans[_ONCE]
    worth = (
        f"Expected gain over doing nothing, in {advice['months']} months and after costs: "
        f"{money(gain, '+')} ± {money(error)},\nif the policy is followed each month."
    )
    if advice["action"] == "trade":
        worth += f" Today's trade alone: {money(once['gain'], '+')} ± "
        worth += f"{money(once['gain_std_error'])}."
    worth += "\nThe ± is simulation noise alone: it takes the model to be true."
    parts = [
        "\n".join([f"The curve of {advice['curve_date']} is {old}.", *advice["notes"], *standing]),
        verdict,
        _table(pd.DataFrame(rows)),
        worth,
        _table(_wealth_table(advice, money)),
        _table(_risk_table(advice["risk"], money)),
        *_sensitivity(advice, money),
        advice["disclaimer"],
    ]
    return "\n\n".join(parts)


def _bond(row: dict[str, Any]) -> str:
    if not row["maturity_years"]:
        return "cash"
    coupon = f"{row['coupon']:g}%" if row["coupon"] else "zero"
    return f"{row['name'] or format(round(row['maturity_years'], 3), 'g') + 'y'} {coupon}"


def _wealth_table(advice: dict[str, Any], money: Callable[..., str]) -> pd.DataFrame:
    plans = {"hold": "Do nothing", _ONCE: "Trade, then hold", "policy": "Follow the policy"}
    if advice["action"] == "hold":
        del plans[_ONCE]
    columns = {
        heading: {
            label: f"{found[key]:.1%}" if key.endswith("chance") else money(found[key])
            for key, label in _WEALTH.items()
            if key in (found := advice["wealth"][plan])
        }
        for plan, heading in plans.items()
    }
    table = pd.DataFrame(columns).rename_axis("Wealth at the horizon")
    if advice["bank"]:
        own = {
            _WEALTH[key]: f"{_WEALTH[key]}, before flows" for key in ("loss_chance", "certain_gain")
        }
        return table.rename(index=own).rename_axis("Wealth at the horizon, after deposit flows")
    return table


def _risk_table(risk: dict[str, Any], money: Callable[..., str]) -> pd.DataFrame:
    keys = [k for k in risk["before"]["key_rate_dv01"] if any(_key(r, k) for r in risk.values())]
    columns = {
        side.title(): {"Duration, years": f"{found['duration_years']:.2f}"}
        | {"DV01 (loss if yields rise 1 bp)": money(found["dv01"])}
        | {f"DV01 at the {key} key rate": money(_key(found, key)) for key in keys}
        | {f"Loss: {shift}": money(loss) for shift, loss in found["loss"].items()}
        for side, found in risk.items()
    }
    return pd.DataFrame(columns).rename_axis("Risk (a negative loss is a gain)")


def _key(found: dict[str, Any], key: str) -> float:
    return found["key_rate_dv01"][key]


def _sensitivity(advice: dict[str, Any], money: Callable[..., str]) -> list[str]:
    if not (found := advice["sensitivity"]):
        return []
    duration, gain = found["duration_years"], found["gain"]
    text = (
        f"Of {found['draws']} models drawn within the parameters' standard errors, "
        f"{found['same_share']:.0%} give about this advice,\nand {found['hold_share']:.0%} say "
        f"hold. In nine of ten, the advised duration is {duration['q5']:.1f} to "
        f"{duration['q95']:.1f} years"
    )
    if advice["action"] == "trade":
        text += f",\nand today's trade alone gains {money(gain['q5'], '+')} to "
        text += money(gain["q95"], "+")
    rows = [
        {"Holding": _bond(row), "Sell in": f"{row['sell_share']:.0%}"}
        | {"Buy in": f"{row['buy_share']:.0%}"}
        | {label: money(row[key], "+") for key, label in _TRADES.items()}
        for row in found["trades"]
    ]
    return [text + ".", *([_table(pd.DataFrame(rows))] if rows else [])]


def _table(frame: pd.DataFrame, digits: Digits = 4) -> str:
    return to_text(formatted(frame, digits))
