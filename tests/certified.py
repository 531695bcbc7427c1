"""Run one claim, and have verify.py confirm what it accuses or proves."""

from epiaudit.checks.examination import run
from epiaudit.checks.kinds import check_for
from epiaudit.paper.certificates import certificate, refusal
from epiaudit.report.audit import finding_of


def examined(paper, key):
    found = run(paper, check_for(paper, key))
    if found.result.verdict == "discrepant" or found.result.facts:
        assert found.result.facts
        objection = refusal(certificate(found.paper, key, found.result.facts))
        assert not objection, objection
    return finding_of(found)
