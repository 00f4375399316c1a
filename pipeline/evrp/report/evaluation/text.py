"""An evaluation's summary for the terminal."""

from evrp.model.evaluation import Evaluation
from evrp.report.evaluation import findings
from evrp.report.evaluation.figures import count, figure, span

_HEADER = ("", "Served", "Saved (range)", "By rule of thumb", "Moves", "Net gain (range)", "")


def summary(result: Evaluation) -> str:
    """Give the loss, a row for each choice, the best one, and how sure that is."""
    check = findings.log_check(result)
    lines = [
        f"Totals of {findings.period(result)}.",
        findings.loss(result),
        "",
        *_table(result),
        "",
        findings.verdict(result),
        findings.certainty(result),
        findings.prices(result),
        *findings.offer_advice(result),
        *_plugs(result),
        *[f"Check: {check}"] * bool(check),
        *(f"Caution: {caution}" for caution in findings.cautions(result)),
    ]
    return "\n".join(lines)


def _table(result: Evaluation) -> list[str]:
    rows = [_HEADER, ("No crew", figure(result.without), "", "", "", "", "best" * findings.nothing_pays(result))]
    rows += [
        (
            findings.label(outcome),
            figure(outcome.served),
            f"{figure(outcome.gain)} ({span(outcome.gain_range)})",
            "" if outcome.rule_of_thumb is None else figure(outcome.rule_of_thumb - result.without),
            figure(outcome.moves) if outcome.workers else "",
            f"{figure(outcome.net_gain, signed=True)} ({span(outcome.net_gain_range, signed=True)})",
            "best" * findings.is_best(outcome, result),
        )
        for outcome in findings.choices(result)
    ]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for name, *cells in rows]


def _plugs(result: Evaluation) -> list[str]:
    today = sum(site.chargers or 0 for site in result.sites)
    return [
        f"{count(point.value, 'plug')} in place of {today} would change the net by "
        f"{figure(point.net_gain, signed=True)} with a crew of {result.plugs_workers}, before the plugs' own cost."
        for point in result.plugs or ()
        if point.value != today
    ]
