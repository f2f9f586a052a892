"""Prints what a run or a lot came to: its verdicts, or a commissioning's or calibration's list."""

from analysis.report import verdict_wording as words
from analysis.results.campaign import CampaignResults
from analysis.sheet import Sheet
from rig.cli.output import print_table


def print_verdicts(compared: CampaignResults, is_a_run: bool) -> None:
    if not (verdict := compared.verdict):
        return
    lot = compared.lot
    if is_a_run:
        tables = [words.criteria_table(lot.runs[0].judgement)]
    else:
        tables = [words.pipes_table(lot), words.spreads_table(lot)]
    for table in tables:
        print()
        print_table(table)
    told = f"Verdict: {words.headline(verdict, compared.simulated)}"
    print(f"\n{told if is_a_run else words.describe_lot(lot)}")


def print_job(job: Sheet) -> None:
    print(job.title, *job.findings, sep="\n")
    for table in job.tables:
        print()
        if len(table[0]) > 1:
            print_table(table)
        else:  # a list of sentences, which a terminal wraps better than a table would
            print(f"{table[0][0]}:", *(f"- {text}" for (text,) in table[1:]), sep="\n")
