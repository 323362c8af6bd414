"""What an estimate prints: the answer, the parts, what limits it and what is assumed."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gkp_mbqc._html import html_table
from gkp_mbqc._quantities import (
    count_text,
    duration_text,
    frequency_text,
    most_percent_text,
    rough_text,
    whole_text,
)
from gkp_mbqc.studies.estimation._text import (
    EXTRAPOLATED,
    WIDTH,
    choice_text,
    counted,
    failure_text,
    ideal_parts_text,
    light_text,
    listed,
    parts_text,
    ranged,
    shape_text,
    shares_of,
    source_label,
    states_text,
    subject_text,
    time_text,
    whose_threshold,
)
from gkp_mbqc.studies.estimation._totals import totals_of

if TYPE_CHECKING:
    from gkp_mbqc.studies.estimation.report import Estimate

_MOST_LINES = 25
_LIMITS = {"sources": "the sources", "reaction": "the reaction time", "clock": "the clock"}
_MORE = "--explain, or explain() in Python, gives every figure and assumption."
_INDENT = 9
# Room is made by leaving these to the explanation. What an answer leaves out is never cut.
_FIRST_TO_GO = ("Parts", "Limits", "Assumed", "Advice", "Loss")


def summary_text(estimate: Estimate) -> str:
    answer = [line for sentence in answer_of(estimate) for line in textwrap.wrap(sentence, WIDTH)]
    paragraphs = {
        title: textwrap.wrap(
            f"{title:{_INDENT}}{text}",
            WIDTH,
            subsequent_indent=" " * _INDENT,
            break_on_hyphens=False,
        )
        for title, text in _paragraphs(estimate).items()
    }
    room = _MOST_LINES - len(answer) - 2
    for title in _FIRST_TO_GO:
        if sum(map(len, paragraphs.values())) > room:
            paragraphs.pop(title, None)
    return "\n".join([*answer, "", *(line for part in paragraphs.values() for line in part), _MORE])


def summary_html(estimate: Estimate) -> str:
    paragraphs = [[f"{title}: {text}"] for title, text in _paragraphs(estimate).items()]
    return html_table("Answer", [*([line] for line in answer_of(estimate)), *paragraphs])


def answer_of(estimate: Estimate) -> list[str]:
    """The bill, the chance that it fails, the time, and the known effects that are left out."""
    kind = "95% interval"
    if estimate.extrapolated:
        kind = "extrapolated"
    elif estimate.logical is not None:
        kind = "sampled, in a modelled layout"
    elif estimate.layers_range is not None:
        kind = "95% interval and modelled layers"
    verdict = "allowed" if estimate.meets_target else "allowed: NOT MET"
    lines = [
        f"One run takes {states_text(estimate)} GKP states at {light_text(estimate)}, "
        f"with {choice_text(estimate)}.",
        f"It fails with probability {failure_text(estimate)}, {kind}; "
        f"{estimate.allowed_failure:g} {verdict}.",
        _time_line(estimate),
    ]
    if estimate.runs != 1:
        lines.append(_total_line(estimate))
    if estimate.worthwhile is not None:
        lines.append(_worthwhile_line(estimate))
    if ideal := ideal_parts_text(estimate):
        lines.append(f"{ideal}, and real ones can make it fail. See --machine.")
    return [*lines, *estimate.caveats]


def _time_line(estimate: Estimate) -> str:
    if run := estimate.runtime:
        sources = "source" if run.sources == 1 else "sources"
        return (
            f"It takes {ranged(time_text(run), run.seconds, run.seconds_range)} on "
            f"{ranged(rough_text, run.sources, run.sources_range)} {sources} at "
            f"{frequency_text(run.clock_hz)}, limited by {_LIMITS[run.limited_by]}."
        )
    rounds = counted(whole_text(estimate.resources["rounds"]), "round")
    return f"It takes {rounds} of measurement. Give a clock to get its run time and its parts."


def _total_line(estimate: Estimate) -> str:
    total = totals_of(estimate)
    ends = (total.log10_states_low, total.log10_states_high)
    states = ranged(count_text, total.log10_states, ends)
    line = f"All {estimate.runs:,.10g} runs take {states} GKP states"
    if total.seconds is None:
        return f"{line}. Every other figure is for one run."
    time = ranged(duration_text, total.seconds, total.seconds_range)
    return f"{line} and {time}. Every other figure is for one run."


def _worthwhile_line(estimate: Estimate) -> str:
    better = estimate.worthwhile
    assert better is not None
    least = f"{estimate.squeezing_db:g} dB is the least that works."
    if better.squeezing_db == estimate.squeezing_db:
        return f"{least} More would cut the bill by less than ten times for each dB."
    return (
        f"{least} {better.squeezing_db:g} dB is worth having, at {count_text(better.log10_states)} "
        f"states with {estimate.architecture.size_name} {better.level}: up to there, each dB cuts "
        "the bill by ten times or more on average."
    )


def _paragraphs(estimate: Estimate) -> dict[str, str]:
    sentences = {
        "Parts": _parts(estimate),
        "Loss": _loss_budget(estimate),
        "Limits": _limits(estimate),
        "Advice": (advice for advice in estimate.advice if advice not in estimate.caveats),
        "Assumed": _assumptions(estimate),
    }
    texts = {title: " ".join(each) for title, each in sentences.items()}
    return {title: text for title, text in texts.items() if text}


def _parts(estimate: Estimate) -> Iterator[str]:
    if estimate.parts is not None:
        yield f"Beside the sources, at least {parts_text(estimate.parts)}."
    if estimate.machine.herald_probability < 1:
        tree = estimate.machine.multiplexer
        yield (
            f"Each source has {counted(whole_text(tree.heralds), 'herald')}, and the failure "
            f"counts the chance of {tree.empty:.2g} that none fires."
        )
    if estimate.logical is not None:
        yield f"The circuit has {subject_text(estimate)}."
    else:
        yield f"The resource ({subject_text(estimate)}) has {shape_text(estimate.resource)}."


def _loss_budget(estimate: Estimate) -> Iterator[str]:
    if not (limits := estimate.loss_budget):
        return

    def each(figure: str) -> str:
        shares = {part: getattr(limit, figure) for part, limit in limits.items()}
        return ", ".join(f"{part} {most_percent_text(share)}" for part, share in shares.items())

    if estimate.meets_target:
        yield f"At this bill, any one part may lose up to: {each('same_choice')}."
    yield f"At any bill, and with no other loss: {each('alone')}."


def _limits(estimate: Estimate) -> Iterator[str]:
    judged = {source: item.failure for source, item in estimate.budget.items()}
    what = "the failure"
    if estimate.conservative and estimate.budget_high:
        judged, what = dict(estimate.budget_high), "the failure's upper end"
    worst = max(judged, key=judged.__getitem__)
    yield f"{source_label(worst, estimate)}: {shares_of(judged)[worst]:.0%} of {what}."
    yield f"The threshold{whose_threshold(estimate)} is {estimate.threshold}."


def _assumptions(estimate: Estimate) -> Iterator[str]:
    if (load := estimate.workload) is not None:
        is_guessed = {
            "CNOTs": load.cnots is None,
            "measurements": load.measurements is None and load.toffolis,
            "depth": load.depth is None,
            "layers": estimate.logical is None,
        }
        if guessed := [count for count, guess in is_guessed.items() if guess]:
            yield f"Modelled, not compiled: the {listed(guessed)}."
    elif estimate.layers_range is not None:
        yield "Extrapolated, not compiled: the layers, since the circuit is too long."
    if estimate.extrapolated:
        yield EXTRAPOLATED
    if estimate.noise.magic is None and estimate.logical is None:
        yield f"A magic state fails {estimate.noise.magic_ratio:g} times as often as a gate."
    yield "Any logical fault is a failure. The error of approximated rotations is not counted."
