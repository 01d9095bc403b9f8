"""What the limits and the report are both made from."""

from tfclusters.contracts.results import Significance
from tfclusters.contracts.targets import TargetResults
from tfclusters.contracts.tasks import Findings
from tfclusters.report.results import Results
from tfclusters.site.behaviour import Behaviour
from tfclusters.vetoes.outcome import ChosenVetoes


def read_results(findings: Findings) -> Results:
    """What the earlier steps measured."""
    return Results.gather(
        findings.blind,
        findings.plan,
        Significance.load(findings.significance),
        {name: Behaviour.load(path) for name, path in findings.behaviour.items()},
        {name: ChosenVetoes.load(path) for name, path in findings.vetoes.items()},
        TargetResults.load(findings.targets) if findings.targets else None,
    )
