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

    A claim about many cells holds if at least nine in ten of them meet its rule.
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
    runs, paper = results(), published().query("table <= 4")
    paper = paper[~paper["parameter"].str.startswith("gamma")].set_index(["scenario", "parameter"])
    wins = f"{(paper['rmse_ncg'] < paper['rmse_em']).sum()} of {len(paper)} cells"
    for start, words, printed in (
        ("near-truth", "near the truth", wins),
        ("data", "from the data", "not shown"),
    ):
        rmse = runs[runs["start"] == start].pivot_table("rmse", ["scenario", "parameter"], "method")
        lower = (rmse["ncg-published"] < rmse["em"])[paper.index]
        yield _tally(
            f"NCG has a lower RMSE than EM for β and α, started {words}", printed, lower, "", 8
        )
    for method, start, words in (
        ("ncg-published", "near-truth", "as published"),
        ("ncg", "data", "with safeguards"),
    ):
        each = runs[(runs["method"] == method) & (runs["start"] == start)].drop_duplicates(
            "scenario"
        )
        done, total = each["n_converged"].sum(), each["replicates"].sum()
        claim = f"NCG maximises all parameters at once, {words}"
        yield claim, "yes", f"{done:,} of {total:,} runs converge", done >= 0.9 * total, 8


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
    yield "Melanoma: NCG fits better than EM", f"by {ncg - em:.3f}", f"by {lead:.3f}", lead > 0, 9
    for name, se in paper["bootstrap_se"].dropna().items():
        yield number(f"bootstrap error of {name}", se, ours[f"bootstrap se: {name}"], 0.2 * se)
    printed = paper.loc["ks_p_value", "ncg"]
    yield number("Kolmogorov-Smirnov p at the NCG estimate", printed, ours["median naive p"], 0.05)
