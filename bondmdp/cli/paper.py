"""`reproduce`, `notebooks` and `solve`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from bondmdp.methods import METHODS


@click.command(epilog="Example: bondmdp reproduce --out results --seeds 0-9")
@click.option("--out", default="results", show_default=True, metavar="DIR", help="Where to write.")
@click.option("--seeds", default="0-4", show_default=True, help="Such as 0-4 or 1,5,10-12.")
@click.option("--quick", is_flag=True, help="Two seeds, and smaller side studies.")
@click.option("--only", multiple=True, metavar="NAME", help="A notebook's number or name.")
@click.option("--scenario", metavar="FILE", help="A TOML scenario in place of the paper's.")
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Add the notebooks beyond the paper. 17, 18 and 21 download the Federal Reserve's curves, "
    "unless BONDMDP_CURVES names a file or BONDMDP_OFFLINE=1 forbids it.",
)
@click.option("--workers", type=click.IntRange(1), help="Notebooks at a time. [default: cores]")
def reproduce(out: str, **options: Any) -> None:
    """Run the notebooks, and write the paper's tables and figures."""
    from bondmdp.batch.reproduce import reproduce
    from paperlib.errors import RunError

    try:
        results = reproduce(out, **options)
    except KeyboardInterrupt:
        raise RunError(f"interrupted; each file in {out} is whole, but some may be old") from None
    for name, result in results.items():
        state = "FAILED" if result.failure else "skipped" if result.skipped else "ok"
        click.echo(f"{state:8}{name}{': ' + result.skipped if result.skipped else ''}")
    for result in results.values():
        for cell in result.notebook.cells:
            if "headline" in cell.metadata.get("tags", []):
                for output in cell.outputs:
                    click.echo(
                        "\n" + output.get("data", {}).get("text/markdown", "").replace("*", "")
                    )
    click.echo(f"\nWrote {', '.join(str(Path(out, f)) for f in ('tables', 'figures', 'executed'))}")
    if failures := [result.failure for result in results.values() if result.failure]:
        raise RunError("\n".join(failures))


@click.command(epilog="Example: bondmdp notebooks my-copies --student")
@click.argument("folder", metavar="DIR")
@click.option("--student", is_flag=True, help="Take out the solutions, and keep the self-checks.")
@click.option("--course", is_flag=True, help="Write the exercises as an nbgrader course instead.")
def notebooks(folder: str, student: bool, course: bool) -> None:
    """Copy the notebooks to a folder, to work on or to teach from."""
    from bondmdp.publish.copies import copy_notebooks
    from bondmdp.publish.course import write_course

    if course and student:
        raise click.UsageError("give --course or --student; nbgrader makes a course's handouts")
    if course:
        names = ", ".join(path.stem for path in write_course(folder) if path.suffix == ".ipynb")
        click.echo(f"Wrote a course to {folder}, with the assignments {names}.")
        click.echo("Next, in that folder: nbgrader generate_assignment class1")
        return
    pairs = len(copy_notebooks(folder, student=student)) // 2
    click.echo(f"Wrote {pairs} notebooks to {folder}, each as .py and .ipynb")


@click.command(epilog="Example: bondmdp solve examples/dear_trading.toml --prices true")
@click.argument("scenario", required=False)
@click.option("--method", type=click.Choice(list(METHODS)), default="chain", show_default=True)
@click.option(
    "--prices",
    type=click.Choice(["chain", "true"]),
    help="Judge on the chain's rounded prices, or on fresh paths of the model itself.",
)
@click.option("--seeds", help="Average over seeds, such as 0-4. [default: the scenario's]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def solve(scenario: str | None, as_json: bool, **options: Any) -> None:
    """Solve one scenario, and compare the policy with the benchmarks.

    SCENARIO is a TOML file. Without one, this is the paper's base case.
    """
    from paperlib.scenario import Scenario

    loaded = Scenario.load(scenario) if scenario else None
    from bondmdp.methods.solution import solve

    result = solve(loaded, **options)
    # The text has them too, and a terminal need not show them twice.
    for warning in result["warnings"] if as_json or not sys.stdout.isatty() else ():
        click.echo(f"Warning: {warning}", err=True)
    click.echo(json.dumps(result, indent=2) if as_json else _report(result))


def _report(result: dict[str, Any]) -> str:
    import pandas as pd

    from paperlib.seeds import describe_seeds
    from paperlib.tables import formatted, to_text

    def mix(weights: list[float]) -> str:
        return ", ".join(f"{w:.0%} {name}" for name, w in zip(result["holdings"], weights) if w)

    strategies, one_seed = result["strategies"], len(result["seeds"]) == 1
    lines = [
        f"Method {result['method']}, {result['prices']} prices, {result['paths']:,} paths, "
        f"seed{'' if one_seed else 's'} {describe_seeds(result['seeds'])}."
    ]
    if result["recovered_parameters"]:
        lines.append("The curve parameters are recovered from the paper's tables, not its own.")
    if result["heuristic"]:
        lines.append(f"The policy is a heuristic: {result['heuristic']}.")
    if result["desk_options"]:
        lines.append("The value and its bounds are certainty equivalents.")
    if "bank.deposits" in result["desk_options"]:
        lines.append("A bank's wealth is that of 1 left in the portfolio, outflows apart.")
    lines += ["", f"Solver's value   {result['value']:.6f}"]
    for side in ("lower", "upper"):
        if (key := f"{side}_bound") in result:
            bound = f"{result[key]:.6f} ± {result[key + '_std_error']:.6f}"
            lines.append(f"{side.title()} bound      {bound}")
    if "lower_bound" in result and "upper_bound" not in result:
        lines.append("Upper bound      none that is finite")
    lines += [f"Warning          {warning}" for warning in result["warnings"]]
    lines.append(f"First purchase   {mix(result['first_weights'])}")
    lines += [f"Mean-variance    {mix(strategies['mvo']['weights'])}", ""]

    table = pd.DataFrame(strategies).T.rename_axis("strategy")
    usual = ["mean", "std_error", "median", "q5", "drawdown_pct", "turnover", "cost_paid"]
    lines += [to_text(formatted(table[usual], {"drawdown_pct": 2, "turnover": 2})), ""]
    further = table.drop(columns=usual).filter(regex="^(?!gap_|t_to_|weights|std_errors|.*_wealth)")
    if not further.empty:
        lines += [to_text(formatted(further.T.rename_axis("statistic"))), ""]
    for name in ("equal", "mvo"):
        gap, error = (strategies["dp"][f"gap_to_{name}{end}_pp"] for end in ("", "_std_error"))
        lines.append(f"dp - {name:6}{gap:+.2f} ± {error:.2f} points of terminal wealth")
    lines.append(f"dp is the {result['method']} method's policy, and mvo is mean-variance.")
    if result["prices"] == "chain":
        lines.append("Chain prices are rounded, and flatter the policy; compare --prices true.")
    if one_seed and result["method"] == "chain":
        lines.append("Errors are over one chain's paths; --seeds 0-4 adds the chain's own noise.")
    return "\n".join(lines)


COMMANDS = [reproduce, notebooks, solve]
