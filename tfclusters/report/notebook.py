"""Results as a notebook shows them: a piece of HTML that changes no style around it."""

from tfclusters.reconstruction.results import Fitted
from tfclusters.report import fit_statements, page, statements
from tfclusters.report.finished import FinishedRun
from tfclusters.report.fit_figures import fit_drawings

_LISTED = 5


def of_run(run: FinishedRun) -> str:
    """The verdict, the main figure and the first candidates."""
    summary = run.summary
    return page.template("notebook.html").render(
        headline=statements.headline(run.results),
        sentences=summary.statements,
        warnings=summary.warnings,
        facts=[],
        candidates=summary.candidates[:_LISTED],
        figures=page.show([run.main_drawing()], None),
    )


def of_fit(fitted: Fitted) -> str:
    """Its numbers, its map and its waveform."""
    fit = fitted.fit
    return page.template("notebook.html").render(
        headline=fit_statements.described(fit)[0].rstrip(":"),
        sentences=[],
        warnings=fit.notes,
        facts=fit_statements.facts(fit),
        candidates=[],
        figures=page.show(fit_drawings("fit", fitted), None),
    )
