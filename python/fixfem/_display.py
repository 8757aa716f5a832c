"""How a result shows itself at the prompt and in Jupyter."""

import html
import math
from typing import TYPE_CHECKING, Any, Optional

if TYPE_CHECKING:
    from ._result import Result

# A longer list would push all else off the screen.
_MOST_ROWS = 40


def with_bar(value: Optional[float], error: Optional[float]) -> str:
    """The digits that the error supports. The bar is rounded up, and covers the rounding of the value."""
    if value is None:
        return "-"
    if not error or not math.isfinite(error):
        return f"{value:.10g}"
    place = math.floor(math.log10(error))
    while True:
        rounded = round(value, -place)
        # Less 1e-9, so that a bar of exactly one digit is not raised by its own rounding.
        digit = math.ceil((error + abs(rounded - value)) / 10.0**place - 1e-9)
        if digit <= 9:
            break
        place += 1
    digits = math.floor(math.log10(abs(rounded))) - place + 1 if rounded else 1
    shown = f"{rounded:#.{digits}g}".replace(".e", "e").rstrip(".") if rounded else "0"
    return f"{shown} ± {digit * 10.0**place:.1g}"


def label(run: "Result") -> str:
    """What tells a run of a sweep from the others."""
    return ", ".join(f"{key.rpartition('/')[2]} = {value if isinstance(value, str) else format(value, 'g')}"
                     for key, value in run.swept.items())


def outcome(summary: dict[str, Any]) -> str:
    failed_limit = summary["status"] == "limit" and not summary["success"]
    return f"{'the tolerance was not met' if failed_limit else summary['status']}: {summary['reason']}"


def _numbers(run: "Result") -> list[tuple[str, str]]:
    rows = []
    for name, quantity in run.quantities.items():
        rows.append((name, str(quantity)))
        rows += [(f"d {name}/d {constant}", str(own)) for constant, own in quantity.sensitivities.items()]
    for name, own in (run.summary["species"] or {"": run.summary}).items():
        rows += [(f"{name or 'u'}({', '.join(format(x, 'g') for x in probe['point'])})",
                  with_bar(probe["value"], probe["error_estimate"])) for probe in own["probes"]]
        rows.append((f"integral({name})" if name else "integral",
                     with_bar(own["integral"], own["integral_error_estimate"])))
    return rows


def _statements(result: "Result") -> tuple[str, list[tuple[str, str]]]:
    """A heading, and pairs of a name and a value."""
    if result.sweep:
        heading = f"a sweep of {len(result.runs)} runs"
        rows = [(label(run), " = ".join(_numbers(run)[0]) if run.success else outcome(run.summary))
                for run in result.runs]
    else:
        summary = result.summary
        heading = outcome(summary)
        rows = [("time", with_bar(summary["time"], summary.get("time_error_estimate")))] if "time" in summary else []
        rows += [(name, format(summary[name], form))
                 for name, form in (("unknowns", "d"), ("estimate", ".3g"), ("error", ".3g"), ("seconds", ".3g"))
                 if summary[name] is not None]
        rows += [(own.kind, f"{result.followed} = {own.parameter}") for own in result.special_points]
        if result.solutions:
            rows.append(("solutions", str(len(result.solutions))))
        rows += _numbers(result)
    return heading, rows[:_MOST_ROWS] + [("…", f"{len(rows) - _MOST_ROWS} more")] * (len(rows) > _MOST_ROWS)


def as_text(result: "Result") -> str:
    heading, rows = _statements(result)
    width = max(len(name) for name, _ in rows)
    return "\n".join([f"fixfem: {heading}", *(f"  {name:{width}}  {value}" for name, value in rows)])


def as_html(result: "Result") -> str:
    heading, rows = _statements(result)
    cells = "".join(f'<tr><th style="text-align: left">{html.escape(name)}</th>'
                    f'<td style="text-align: left">{html.escape(value)}</td></tr>' for name, value in rows)
    # These classes keep MathJax from reading a user's dollar signs.
    return (f'<div class="tex2jax_ignore mathjax_ignore"><p><b>fixfem:</b> {html.escape(heading)}</p>'
            f"<table>{cells}</table></div>")
