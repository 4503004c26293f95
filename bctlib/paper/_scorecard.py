"""Each numerical claim of the paper, with a verdict computed from the stored results."""

from collections.abc import Iterator

import pandas as pd

from ._compare import comparison, timings
from ._published import published
from ._store import results

Claim = tuple[str, str, str, bool, int]  # what, published, ours, whether it holds, chapter
_NAMES = {"ncg-published": "NCG", "em": "EM"}


def scorecard() -> pd.DataFrame:
    """The columns claim, published, ours, holds and chapter.

    A claim about many cells holds if at least nine in ten of them meet its rule. Where the
    paper's own tables meet it only in part, we need nine tenths of their count.
    """
    claims = [*_tables(), *_conclusions(), *_melanoma()]
    return pd.DataFrame(claims, columns=["claim", "published", "ours", "holds", "chapter"])


def _tally(claim: str, paper: str, met: pd.Series, rule: str, chapter: int) -> Claim:
    return claim, paper, f"{met.sum():,} of {len(met):,} {rule}".strip(), met.mean() >= 0.9, chapter


def _tables() -> Iterator[Claim]:
    cells = comparison()
    for table, rows in cells.groupby("table"):
        for method, name in _NAMES.items():
            close = (rows.loc[rows["method"] == method, "ratio"] - 1).abs() <= 0.2
            yield _tally(
                f"Table {table}: RMSE of {name}", f"{len(close)} values", close, "within 20%", 7
            )
    for method, name in _NAMES.items():
        close = cells.loc[cells["method"] == method, "bias_z"].abs() <= 3
        rule = "within 3 Monte Carlo errors"
        yield _tally(f"Tables 1-5: bias of {name}", f"{len(close)} values", close, rule, 7)
    ratios = timings()
    for claim, paper, ours in (
        ("NCG is faster at larger n", ratios["paper_ncg"] < 1, ratios["ours_ncg"] < 1),
        ("EM is slower at larger n", ratios["paper_em"] > 1, ratios["ours_em"] > 1),
    ):
        yield _tally(f"Table 6: {claim}", f"{paper.sum()} of {len(paper)} designs", ours, "", 7)


def _conclusions() -> Iterator[Claim]:
    keys = ["scenario", "parameter"]
    cells = comparison().pivot(index=keys, columns="method")[
        ["paper_bias", "bias", "paper_rmse", "rmse"]
    ]
    lower = cells.abs().xs("ncg-published", axis=1, level=1) < cells.abs().xs("em", axis=1, level=1)
    names = lower.index.get_level_values("parameter").str
    coefficients, rates = lower[names.match("beta|alpha")], lower[names.match("p")]
    for what, rows, column in (
        ("RMSE than EM for β and α", coefficients, "rmse"),
        ("RMSE than EM for cure rates", rates, "rmse"),
        ("bias than EM for β and α", coefficients, "bias"),
    ):
        paper, ours = rows[f"paper_{column}"].sum(), rows[column].sum()
        counts = (f"{count} of {len(rows)} cells" for count in (paper, ours))
        yield f"NCG has a lower {what}", next(counts), next(counts), ours >= 0.9 * paper, 8
    runs = results().query("start == 'near-truth'").drop_duplicates(["scenario", "method"])
    seconds = runs.pivot(index="scenario", columns="method", values="seconds")
    times = published("times").query("n == 300").set_index("scenario")
    printed = f"{(times['seconds_ncg'] < times['seconds_em']).sum()} of {len(times)} designs"
    faster = (seconds["ncg-published"] < seconds["em"])[times.index]
    yield _tally("NCG is faster than EM at n = 300", printed, faster, "", 8)
    done, total = runs.query("method == 'ncg-published'")[["n_converged", "replicates"]].sum()
    ours = f"{done:,} of {total:,} runs converge"
    yield "NCG maximises the likelihood in all parameters", "yes", ours, done >= 0.9 * total, 8


def _melanoma() -> Iterator[Claim]:
    paper, ours = published("melanoma"), results("melanoma").set_index("quantity")["value"]

    def number(claim: str, printed: float, found: float, tolerance: float) -> Claim:
        holds = abs(found - printed) <= tolerance
        return f"Melanoma: {claim} (±{tolerance:.2g})", f"{printed:.3f}", f"{found:.3f}", holds, 9

    ncg, em = paper.loc["loglik", ["ncg", "em"]]
    yield number("log-likelihood at the NCG estimate", ncg, ours["loglik at published ncg"], 0.001)
    yield number("log-likelihood of the EM fit", em, ours["em at 0.05: loglik"], 0.001)
    for name in paper.index[:5]:
        yield number(
            f"NCG estimate of {name}", paper.loc[name, "ncg"], ours[f"ncg-published: {name}"], 0.02
        )
    yield number("the NCG estimate is the maximum", ncg, ours["maximum: loglik"], 0.001)
    lead = ours["ncg-published: loglik"] - ours["em: loglik"]
    yield (
        "Melanoma: NCG fits better than EM (our grid includes α = 0)",
        f"by {ncg - em:.3f}",
        f"by {lead:.3f}",
        lead > 0,
        9,
    )
    for name, se in paper["bootstrap_se"].dropna().items():
        yield number(f"bootstrap error of {name}", se, ours[f"bootstrap se: {name}"], 0.2 * se)
    printed = paper.loc["ks_p_value", "ncg"]
    yield number("Kolmogorov-Smirnov p at the NCG estimate", printed, ours["median naive p"], 0.05)
