import pandas as pd
import pytest

from bondmdp.files.holdings import read_holdings
from paperlib.errors import InputError

AS_OF = "2024-01-15"
EXPECTED = {"maturity_years": [0, 4], "value": [50_000, 1_250_000.5], "coupon": [0, 4.125]}


@pytest.mark.parametrize(
    "text",
    [
        "maturity,value,coupon\n0,50000,\n4,1250000.5,4.125",
        'Maturity Date,Market Value (USD),Coupon\ncash,"$50,000",-\n'
        '2028-01-15,"$1,250,000.50",4.125%',
        "maturity;value;coupon\n0;50.000 €;0\n15.01.28;1.250.000,50 €;4,125",
        "maturity\tvalue\tcoupon\n0\tCHF 50'000\t0\n4Y\tCHF 1'250'000.50\t4.125",
        "maturity;value;coupon\n0;50\xa0000;0\n46767;1\u202f250\u202f000,5;4,125",
        "maturity_months,value ($000),coupon_decimal\n0,50,0\n48,1250.0005,0.04125",
        "Amounts in thousands, unaudited\nmaturity,value,coupon\n0,50,0\n4,1250.0005,4.125",
        "maturity,value,coupon\n0,0.05,0\n4,1.2500005,4.125\n(USD millions)",
        "Our $5 million mandate\nmaturity,value,coupon\n0,50000,0\n4,1250000.5,4.125",
        "Our book\n\nname,face value,market value,cpn,maturity\nCash,,5e4,,\n"
        "Note,1300000,1250000.5,4.125,1/15/2028\nTotal,,1300000.5,,3.8\nUnaudited",
    ],
)
def test_every_spelling_reads_the_same(file, text):
    holdings = read_holdings(file(text), AS_OF)
    assert list(holdings) == list(EXPECTED)
    for column, values in EXPECTED.items():
        assert holdings[column].tolist() == pytest.approx(values, rel=1e-14)


def test_typed_numbers_are_never_taken_for_thousands(tmp_path):
    frame = pd.DataFrame({"maturity": pd.to_datetime(["2028-01-15"]), "value": [1.125]})
    frame.to_excel(tmp_path / "h.xlsx")
    frame.to_parquet(tmp_path / "h.parquet")
    for source in (frame, tmp_path / "h.xlsx", tmp_path / "h.parquet"):
        assert read_holdings(source, AS_OF).to_numpy().tolist() == [[4, 1.125, 0]]


def test_its_own_result_reads_back():
    assert read_holdings(pd.DataFrame(EXPECTED), AS_OF).to_dict("list") == EXPECTED


def test_doubts_and_their_flags(file):
    path = file("maturity;value\n2;250,000")
    with pytest.raises(InputError, match="line 2.*250000 or 250; pass --decimal-mark"):
        read_holdings(path, AS_OF)
    assert read_holdings(path, AS_OF, decimal_mark="point")["value"][0] == 250_000
    assert read_holdings(path, AS_OF, decimal_mark="comma")["value"][0] == 250

    path = file("maturity,value\n01/02/54,100")
    with pytest.raises(InputError, match="--maturity-order"):
        read_holdings(path, AS_OF)
    years = read_holdings(path, "2050-02-01", maturity_order="day-first")["maturity_years"]
    assert years[0] == 4


def test_notes(file):
    text = 'maturity,value\n2,"250,000"\nTotal,"300,000"'
    notes = "\n".join(read_holdings(file(text), AS_OF).attrs["notes"])
    for part in ("1 holding, worth 250,000.00", "--decimal-mark", "do not add up", "zero-coupon"):
        assert part in notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no holdings"),
        ("2,,4", "line 2: the value '' is not an amount"),
        ("2,1.5m,4", "not an amount"),
        ("2,40%,4", "not an amount"),
        ("2,(500),4", "short positions"),
        ("2,0,4", "every value is 0"),
        ("2,250,000", "line 2.*in quotes"),
        ("2,1,250,4", "4 cells under 3 headings"),
        ("2,5,4\n3;5;4", "line 3"),
        ("2,250.000,4", "--decimal-mark"),
        ('2,"1,5",4\n3,1.5,4', "points and decimal commas"),
        ("2,$5,4\n3,€5,4", "one currency"),
        (",500,4", "the maturity ''"),
        ("-1,500,4", "the maturity '-1'"),
        ("2030,500,4", "the maturity '2030'"),
        ("2023-06-30,500,4", "before 2024-01-15"),
        ("2,500,0.0425", "coupon_pct or coupon_decimal"),
        ("2,500,#REF!", "the coupon '#REF!'"),
        ("2,500,425", "the coupon '425'"),
        ("2,5,4\n" * 10_001, "limit of 10,000"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_named(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_holdings(file("maturity,value,coupon\n" + rows), AS_OF)


@pytest.mark.parametrize("heading", ["maturity,face value", "maturity,value,value", "when,value"])
def test_columns_must_be_clear(file, heading):
    with pytest.raises(InputError, match="column"):
        read_holdings(file(heading + "\n2,5"), AS_OF)


def test_a_skipped_title_or_total_is_named_by_its_line(file):
    notes = read_holdings(file("Ours\nmaturity,value\n2,100\nTotal,100"), AS_OF).attrs["notes"]
    assert "  skipped as totals or notes: lines 1, 4" in notes


@pytest.mark.parametrize("note", ["Face in thousands", "In thousands\nFees in $m"])
def test_a_scale_that_may_not_be_the_values_is_refused(file, note):
    with pytest.raises(InputError, match="may or may not scale"):
        read_holdings(file(note + "\nmaturity,value\n2,100"), AS_OF)


@pytest.mark.parametrize(("coupon", "warned"), [("0.045", True), ("0.045%", False), ("0", False)])
def test_a_coupon_that_may_be_in_other_units_is_warned_of(file, coupon, warned):
    held = read_holdings(file(f"maturity,value,coupon\n2,5,3.5\n3,5,{coupon}"), AS_OF)
    assert any("warning" in note and "line 3" in note for note in held.attrs["notes"]) == warned
