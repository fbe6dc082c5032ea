"""The scenario's tables for a treasury desk. Each is off by default; see `bondmdp.methods.desk`.

They live outside that package so that reading a scenario does not import its solvers.
"""

from typing import Annotated, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from paperlib._settings import Flag, Number, Settings, Whole

_T = TypeVar("_T")
OneOrEach = Annotated[
    Annotated[_T, Tag("<one>")] | Annotated[tuple[_T, ...], Tag("<each>")],
    Discriminator(lambda value: "<each>" if isinstance(value, list | tuple) else "<one>"),
]
Fraction = Annotated[Number, Field(ge=0, le=1)]
_Years = Annotated[Number, Field(ge=0, le=100)]
_Money = Annotated[Number, Field(ge=0, le=1000)]
_Shift = Annotated[Number, Field(ge=-20, le=20)]


class Limits(Settings):
    """What the policy may hold after each date's trade.

    One weight applies to every bond. A list has one for each holding, with cash last.
    """

    min_weight: OneOrEach[Fraction] = 0.0
    max_weight: OneOrEach[Fraction] = 1.0
    min_duration_years: _Years = 0.0
    max_duration_years: _Years = 100.0
    max_turnover: Annotated[Number, Field(ge=0, le=2)] = 2.0  # bonds bought plus sold, a month
    locked: OneOrEach[Flag] = False  # for each bond: never traded after the first purchase

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_duration_years > self.max_duration_years:
            raise ValueError("min_duration_years: is above max_duration_years; lower it")
        return self

    def weights(self, bonds: int, cash: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The least and the most of each holding."""
        low, high = (
            limit if isinstance(limit, tuple) else (limit,) * bonds + (free,) * cash
            for limit, free in ((self.min_weight, 0.0), (self.max_weight, 1.0))
        )
        for key, limit in (("min_weight", low), ("max_weight", high)):
            if len(limit) != bonds + cash:
                raise ValueError(
                    f"limits.{key}: give one number, or one for each of the {bonds + cash} "
                    f"holdings{', with cash last' * cash}"
                )
        if isinstance(self.locked, tuple) and len(self.locked) != bonds:
            raise ValueError(f"limits.locked: give true or false for each of the {bonds} bonds")
        if sum(low) > 1 + 1e-9 or any(least > most for least, most in zip(low, high)):
            raise ValueError("limits.min_weight: sums to over 1, or is above max_weight; lower it")
        if sum(high) < 1 - 1e-9:
            raise ValueError(
                f"limits.max_weight: leaves room for only {sum(high):.0%} of wealth; raise it"
            )
        return low, high


class Bank(Settings):
    """A stylised bank around the portfolio. Amounts are multiples of the starting wealth.

    The share of deposits that leaves in a month is `outflow`, plus `rate_sensitivity` for each
    point that the short rate rises, plus normal noise, plus `run_size` if there is a run.
    """

    deposits: _Money = 0.0  # 0: there is no bank
    loans: _Money = 0.0  # they count toward equity, and cannot be sold
    outflow: Annotated[Number, Field(ge=-0.2, le=0.2)] = 0.0
    rate_sensitivity: Annotated[Number, Field(ge=0, le=0.2)] = 0.01
    outflow_volatility: Annotated[Number, Field(ge=0, le=0.2)] = 0.005
    run_chance: Fraction = 0.005  # a month
    run_size: Fraction = 0.1
    runoff: Annotated[Number, Field(gt=0, le=1)] = 0.4  # the ratio's 30-day stressed outflow
    floor: Annotated[Number, Field(ge=0, le=10)] = 1.0  # on the liquidity coverage ratio
    tolerance: Annotated[Number, Field(ge=1e-6, le=1)] = 0.01  # of a breach next month; 1: no rule


class Regimes(Settings):
    """A second, stressed regime: the scenario's model with another mean and larger shocks."""

    enter_chance: Fraction = 0.0  # a month; 0, with a start_chance of 0: there is one regime
    leave_chance: Fraction = 0.1
    start_chance: Fraction = 0.0  # that the first month is stressed
    mean_shift: tuple[_Shift, _Shift, _Shift] = (3.0, 0.0, 0.0)  # percent
    volatility_scale: Annotated[Number, Field(ge=0.25, le=4)] = 1.5
    observed: Flag = False  # whether the policy is told the regime, or must filter it

    @property
    def active(self) -> bool:
        """Whether the stressed regime can occur."""
        return self.enter_chance > 0 or self.start_chance > 0


class Solver(Settings):
    """How finely the desk's solver works, and how far the convex method trusts the model."""

    spacing: Annotated[Number, Field(ge=0.1, le=1.5)] = 1.0  # of the factor grid, in monthly shocks
    weight_steps: Annotated[Whole, Field(ge=0, le=1000)] = 0  # from 0 to 100%; 0: by the problem
    fit_error_bp: Annotated[Number, Field(ge=0, le=100)] = 0.0  # in each bond's yield, a month
