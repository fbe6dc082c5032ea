import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from bondmdp.advice._positions import Book
from bondmdp.advice.text import describe_advice
from bondmdp.advice.trade import advise
from bondmdp.files.curves import read_curves
from bondmdp.files.holdings import read_holdings
from bondmdp.market.exposure import exposures
from bondmdp.market.fit import fit_curves
from bondmdp.methods.desk import solve_desk
from bondmdp.methods.exact import solve_exact
from paperlib.errors import InputError
from paperlib.scenario import Model, Scenario

ZEROS = read_curves(Path(__file__).parents[3] / "examples" / "simulated_curves.csv").zeros
SMALL = Scenario().replace(paths=200, months=3)
COARSE = SMALL.replace(spacing=1.5, weight_steps=4)
FIT = fit_curves(ZEROS)


def holdings(*rows):
    return pd.DataFrame(rows, columns=["maturity_years", "value", "coupon"])


def ask(held, scenario=SMALL, zeros=ZEROS, **options):
    return advise(zeros, held, scenario, **{"draws": 0, "today": ZEROS.index[-1].date()} | options)


def column(advice, key):
    return np.array([row[key] for row in advice["holdings"]])


EVEN = holdings((2, 100, 0), (5, 100, 0), (10, 100, 0))


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.01, 0.25, 1 / 3, 2, 5]) | st.floats(0, 30),
            st.floats(1, 1e9),
            st.sampled_from([0, 4.25]),
        ),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([SMALL.replace(cost=(0.0001, 0.0005, 0.001)), COARSE.replace(risk_aversion=3)]),
    st.sampled_from(["2012", "2019", "2025"]),
)
def test_trades_balance_in_money_for_any_holdings(rows, scenario, year):
    advice = ask(holdings(*rows), scenario, ZEROS[:year], decay=0.6)
    before, trade, after = (column(advice, key) for key in ("before", "trade", "after"))
    total = sum(row[1] for row in rows)
    assert np.isclose(before.sum(), total) and after.min() >= 0
    assert abs(trade.sum() + advice["cost"]) < 1e-8 * total
    assert advice["cost"] <= 0.00101 * np.abs(trade).sum() + 1e-8 * total
    assert np.isclose(advice["risk"]["after"]["value"], total - advice["cost"])
    assert (advice["action"] == "hold") == (not trade.any())
    assert "not investment advice" in describe_advice(advice)


def test_on_the_scenario_s_own_bonds_it_is_the_exact_policy():
    scenario = SMALL.replace(cost=0.00001, paths=20_000)
    advice = ask(EVEN, scenario)
    policy = solve_exact(scenario.replace(model=FIT.model))
    after = column(advice, "after")
    assert advice["action"] == "trade"
    assert np.allclose(
        after / after.sum(), policy.decide(0, FIT.model.start, [1 / 3] * 3), atol=1e-6
    )
    assert np.isclose(advice["cost"], 0.00001 * np.abs(column(advice, "trade")).sum(), rtol=1e-3)
    q = policy.q(0, FIT.model.start)
    value, found = 100 * np.maximum(q, 0.99998 * q.max()).sum(), advice["wealth"]["policy"]
    assert abs(found["mean"] - value) < 4 * found["std_error"]
    assert advice["expected_gain"] > 4 * advice["expected_gain_std_error"]


def test_a_bond_that_is_left_alone_has_no_order():
    book = Book(EVEN, SMALL)
    trades, cost = book.orders(np.array([0, 1, 1.998]) / 2.998)
    assert trades[:2].tolist() == [-100, 0] and np.isclose(trades[2], 100 - cost)


def test_dust_is_not_traded_unless_it_closes_a_holding():
    book = Book(holdings((2, 1000, 0), (5, 1000, 0), (10, 1000, 0), (7, 1, 0), (3, 9, 0)), SMALL)
    trades, cost = book.orders(np.array([0, 1001, 2000.5, 0, 8.5]) / 3010)
    assert np.sign(trades).tolist() == [-1, 0, 1, -1, 0] and np.isclose(trades.sum(), -cost)


@pytest.mark.parametrize("years", [12, 30])
def test_a_tiny_long_bond_moves_neither_the_model_nor_the_advice(years):
    zeros = ZEROS.assign(long=ZEROS[10.0] + 2).set_axis([*ZEROS.columns, 30.0], axis=1)
    plain, more = (
        ask(h, zeros=zeros) for h in (EVEN, pd.concat([EVEN, holdings((years, 0.01, 0))]))
    )
    assert plain["model"] == more["model"] and "to 10 years" in more["notes"][1]
    assert np.allclose(column(plain, "trade"), column(more, "trade")[:3], atol=0.02)
    assert np.isclose(plain["expected_gain"], more["expected_gain"], atol=0.01)


@pytest.mark.parametrize("longest", [5, 10])
def test_a_saved_fit_is_read_on_its_own_tenors(longest):
    saved = SMALL.replace(model=fit_curves(ZEROS, end="2024-06", max_maturity_years=longest).model)
    assert ask(EVEN, saved) == ask(EVEN, saved, max_maturity_years=longest)


def test_a_partial_model_names_what_is_still_the_paper_s():
    (warning,) = ask(EVEN, SMALL.replace(volatility=(0.3, 0.4, 0.8), decay=0.6))["warnings"]
    assert "the paper's persistence, mean, correlation" in warning


@pytest.mark.parametrize(
    ("deposits", "loans", "fault"), [(2, 1.2, ""), (2.8, 2, "floor"), (2, 0.5, "insolvent")]
)
def test_a_bank_is_told_where_it_starts(deposits, loans, fault):
    advice = ask(EVEN, COARSE.replace(cash=True, deposits=deposits, loans=loans))
    assert np.isclose(advice["bank"]["equity"], 300 * (1 + loans - deposits))
    assert [fault in warning for warning in advice["warnings"]] == [True] * bool(fault)
    for words in (f"ratio of {2.5 / deposits:.2f}", "after deposit flows", "loss, before flows"):
        assert words in describe_advice(advice)


def test_the_ticket_names_dated_bonds_and_admits_weak_agreement():
    table = pd.DataFrame({"CUSIP": ["91282CAB1"], "maturity": ["2028-11-30"], "value": [100]})
    advice = ask(read_holdings(table, ZEROS.index[-1]), draws=1)
    for share in (0.11, 0.9):
        advice["sensitivity"]["same_share"] = share
        ticket = describe_advice(advice).partition("Expected gain")[0]
        assert "2028-11-30 91282CAB1" in ticket and ("only 11%" in ticket) == (share < 0.5)


def test_hold_is_an_answer():
    advice = ask(EVEN, SMALL.replace(cost=0.2), draws=3)
    assert (advice["action"], advice["cost"], advice["expected_gain"]) == ("hold", 0, 0)
    assert advice["risk"]["before"] == advice["risk"]["after"]
    assert advice["sensitivity"]["hold_share"] == advice["sensitivity"]["same_share"] == 1
    assert "Hold." in describe_advice(advice)


def test_cash_coupons_and_redemptions_all_earn_a_flat_curve_s_yield():
    still = Model(persistence=(1, 1, 1), mean=(4, 0, 0), volatility=(0, 0, 0))
    held = holdings((0, 10, 0), (1 / 12, 20, 5), (3 + 2 / 12, 30, 8), (7.3, 40, 0))
    advice = ask(held, SMALL.replace(model=still), 0 * ZEROS + 4)
    assert advice["action"] == "hold"
    assert np.allclose([advice["wealth"]["hold"][k] for k in ("q5", "q95")], 100 * np.exp(0.01))


def test_many_bonds_share_stand_ins_and_repeated_rows_are_one_bond():
    many = holdings(*[(years, 1, 3) for years in np.linspace(1, 10, 60)] * 2)
    assert len(Book(many, SMALL).problem.portfolio.maturities) < 20
    assert column(ask(many), "before").max() == 2


def test_a_scenario_s_model_is_used_from_today_s_curve_unless_refitted():
    rising = SMALL.replace(model=FIT.model, mean=(20, -1.5, -1), start=(1, 1, 1))
    falling = rising.replace(mean=(-10, -1.5, -1))
    assert [column(ask(EVEN, s), "after").argmax() for s in (rising, falling)] == [0, 2]
    assert np.allclose(ask(EVEN, rising)["model"]["start"], FIT.model.start)
    assert ask(EVEN, rising, refit=True) == ask(EVEN)
    short = ask(EVEN, rising, ZEROS[-1:], draws=5)
    assert short["sensitivity"] is None and "no standard errors" in short["warnings"][0]


def test_the_advice_is_less_sure_on_a_shorter_sample():
    scenario = SMALL.replace(model=FIT.model, cost=0.00001)
    found = [ask(EVEN, scenario, train_from=month, draws=20) for month in (None, "2024-01")]
    gains = [advice["sensitivity"]["gain"] for advice in found]
    assert gains[0]["q5"] < found[0]["wealth"]["trade_then_hold"]["gain"] < gains[0]["q95"]
    assert gains[1]["q95"] - gains[1]["q5"] > 1.5 * (gains[0]["q95"] - gains[0]["q5"])


def test_with_desk_options_it_is_the_desk_s_policy():
    scenario = COARSE.replace(risk_aversion=5, coupons=4, cash=True, max_weight=0.5)
    advice = ask(holdings((10, 100, 4)), scenario)
    wanted = solve_desk(scenario.replace(model=FIT.model)).decide([0, 0, 1, 0])
    after = dict(zip(column(advice, "maturity_years"), column(advice, "after")))
    assert np.allclose([after.get(years, 0) / 100 for years in (2, 5, 10, 0)], wanted, atol=2e-3)


def test_a_duration_limit_binds_the_bonds_and_not_only_their_stand_ins():
    advice = ask(holdings((30, 100, 0)), COARSE.replace(cost=0.05, max_duration_years=6))
    assert 5.9 < advice["risk"]["after"]["duration_years"] < 6.02
    assert [word in text for word, text in zip(["extrapol", "far in"], advice["warnings"])] == [
        1,
        1,
    ]


@pytest.mark.parametrize("rows", [[(0.6, 90, 3), (10, 10, 0)], [(0, 5, 0), (0.3, 95, 0)]])
def test_a_short_bond_does_not_meet_a_minimum_of_cash(rows):
    advice = ask(holdings(*rows), COARSE.replace(cash=True, cost=0.02, min_weight=(0, 0, 0, 0.25)))
    after = column(advice, "after")
    assert after[column(advice, "maturity_years") == 0] / after.sum() == pytest.approx([0.25], 0.03)
    assert any("break limits.min_weight," in note for note in advice["notes"])


@pytest.mark.parametrize(
    ("key", "broken", "kept"),
    [
        ("max_duration_years", 4, 8),
        ("min_duration_years", 8, 4),
        ("max_weight", (1, 1, 0.25), 0.5),
        ("min_weight", (0.5, 0, 0), 0.25),
    ],
)
def test_a_trade_that_a_limit_forces_says_so(key, broken, kept):
    for limit in (broken, kept):
        notes = ask(EVEN, COARSE.replace(**{key: limit}))["notes"]
        assert any(f"break limits.{key}," in note for note in notes) == (limit == broken)


@pytest.mark.parametrize(("total", "text"), [(250, "250.0000"), (2500, "2,500.00")])
def test_decimals_of_money_do_not_look_like_thousands(total, text):
    assert text in describe_advice(ask(holdings((2, total, 0)))).split()


def test_a_bad_yield_is_named_by_the_fit_and_by_the_advice():
    warnings = ask(EVEN, zeros=ZEROS.mul(np.where(ZEROS.columns == 5, 0.01, 1)))["warnings"]
    misses = [warning for warning in warnings if "misses" in warning]
    assert len(misses) == 2 and all("most at 5 years" in warning for warning in misses)
    assert not any("misses" in warning for warning in ask(EVEN)["warnings"])


def test_the_liquidity_rule_and_the_regime_reach_the_advice():
    bank = {"deposits": 2.4, "run_chance": 0.0, "tolerance": 1.0}
    scenario = COARSE.replace(cash=True, cost=0.01, bank=bank, enter_chance=0.05, paths=1000)
    free, ruled = (
        ask(holdings((10, 100, 0)), scenario.replace(tolerance=chance)) for chance in (1, 0.001)
    )
    assert (free["action"], ruled["action"]) == ("hold", "trade")
    assert ruled["wealth"]["policy"]["breach_chance"] < free["wealth"]["policy"]["breach_chance"]
    assert any("filtered" in note for note in ruled["notes"])


def test_the_curve_s_age_and_a_thin_last_date_are_reported():
    zeros = ZEROS.copy()
    zeros.loc[pd.Timestamp("2026-01-05"), 10.0] = 5
    advice = ask(EVEN, zeros=zeros, today=datetime.date(2026, 3, 1))
    assert (advice["curve_date"], advice["curve_age_days"]) == ("2025-12-31", 60)
    assert "60 days old" in advice["warnings"][0] and "too few tenors" in advice["warnings"][1]
    assert ask(EVEN)["warnings"] == []


def test_exposures_equal_quantlib():
    today, days = ql.Date(15, 1, 2026), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    ends = today - ql.Period("3M"), today + ql.Period("87M")
    schedule = ql.MakeSchedule(*ends, ql.Period("6M"), calendar=ql.NullCalendar())
    flows = ql.FixedRateBond(0, 100, schedule, [0.05], days).cashflows()
    rates = [ql.InterestRate(y, days, ql.Continuous, ql.Annual) for y in (0.04, 0.07)]
    price, shocked = (ql.CashFlows.npv(flows, rate, False) for rate in rates)
    duration = ql.CashFlows.duration(flows, rates[0], ql.Duration.Modified, False)

    found = exposures(pd.Series({1.0: 4.0}), holdings((7.25, price, 5), (0, price, 0)))
    assert np.isclose(found["duration_years"], duration / 2)
    assert np.isclose(found["dv01"], price * duration / 1e4)
    assert np.isclose(sum(found["key_rate_dv01"].values()), found["dv01"])
    assert np.isclose(found["loss"]["+300 bp"], price - shocked)


def test_a_steepening_hurts_the_long_end_and_helps_the_short():
    long, short = (exposures(ZEROS.iloc[-1], holdings((years, 100, 0))) for years in (10, 2))
    assert np.isclose(long["loss"]["steepening"], 100 * (1 - np.exp(-0.05)))
    assert np.isclose(short["loss"]["steepening"], 100 * (1 - np.exp(0.01)))
    assert long["key_rate_dv01"]["10y"] == long["dv01"] and long["loss"]["flattening"] < 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"held": holdings((5, -1, 0))}, "values at least 0"),
        ({"held": holdings((np.nan, 1, 0))}, "from 0 to 100"),
        ({"held": holdings((5, 0, 0))}, "not all 0"),
        ({"held": EVEN.drop(columns="value")}, "give the columns"),
        ({"held": holdings(*[(1 + k / 100, 1, 0) for k in range(501)])}, "limit of 500"),
        ({"draws": -1}, "draws"),
        ({"zeros": ZEROS[-3:]}, "--scenario"),
        (
            {
                "held": holdings((0.1, 1, 0)),
                "scenario": COARSE.replace(maturities=(2, 5, 7, 10), risk_aversion=2),
            },
            "cash was added",
        ),
        ({"zeros": ZEROS[[10.0]]}, "three"),
        ({"zeros": ZEROS[[10.0]], "scenario": FIT.scenario}, "three"),
        ({"scenario": FIT.scenario, "decay": 0.5}, "--refit"),
        ({"scenario": SMALL.replace(rho=0.9)}, "objective.rho"),
        ({"scenario": SMALL.replace(actions=[[1, 0, 0]])}, "portfolio.actions"),
        ({"train_from": "2030-01"}, "no curves"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ask(**{"held": EVEN} | arguments)
