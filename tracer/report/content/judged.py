"""Put a verdict on a warranty, and the checks of IEC 61215, at the head of a report."""

from dataclasses import replace

from tracer.analysis.conformity.findings import Conformity, Outcome, worst
from tracer.analysis.conformity.values import OF_LABORATORY
from tracer.report.blocks import Answer, Block, Document, Heading, Text, Tone
from tracer.report.content.conformity import answer_blocks, check_blocks

TONES: dict[Outcome, Tone] = {Outcome.PASS: "good", Outcome.FAIL: "bad", Outcome.UNDECIDED: "watch"}
CHECKS = "Checks of IEC 61215, unconfirmed against the standard"
OWN_INTERVALS = "The verdict uses the laboratory's stated uncertainty. The intervals from here on do not include it."
MOST_NOTES_IN_FRONT = 3  # more would push the particulars off the first page


def _is_note(block: Block) -> bool:
    return isinstance(block, Text) and block.kind == "note"


def judged(document: Document, found: Conformity) -> Document:
    """The document's own answer then follows the verdict."""
    findings = document.findings
    if not (found and findings):
        return document
    blocks = [block for block in answer_blocks(found) if not isinstance(block, Heading)]
    headline = f"{CHECKS}: {found.outcome}."
    if found.verdicts and isinstance(first := blocks[0], Text):
        reasons = found.verdicts[0].reasons
        headline, reason, rest = first.text.partition(f" {reasons[0]}") if reasons else (first.text, "", "")
        blocks = [Text((reason + rest).strip()), *blocks[1:]] if reason else blocks[1:]
        checked = [check.outcome for check in (*found.stabilisation, *found.gates)]
        if checked and worst(checked) is not Outcome.PASS:  # a pass must not stand alone above a failed gate
            headline += f" {CHECKS}: {worst(checked)}."
    notes = [block for block in blocks if _is_note(block)]
    later: list[Block] = []
    if len(notes) > MOST_NOTES_IN_FRONT:
        blocks = [block for block in blocks if not _is_note(block)] + [Text("See also the notes on the verdict.")]
        later = [Heading("Notes on the verdict"), *notes]
    else:
        blocks = [Text(block.text) if isinstance(block, Text) else block for block in blocks]
    own = [Heading("Summary of the results"), Text(findings.answer.headline), *findings.answer.blocks]
    if any(verdict.uncertainty.startswith(OF_LABORATORY) for verdict in found.verdicts):
        own.insert(1, Text(OWN_INTERVALS))
    return replace(
        document,
        blocks=[*later, *check_blocks(found), *own, *document.blocks],
        simulated=document.simulated or found.simulated,
        findings=replace(findings, answer=Answer(headline, blocks, TONES[found.outcome]), conformity=found.to_json()),
    )
