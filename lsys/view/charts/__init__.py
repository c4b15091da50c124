"""Draws a run's tables as charts, with Matplotlib, as the model's `plot` declarations ask.

Start with `chart_files`, which writes the charts of one run. `plotting` lays out one chart; `kinds`, `heat_maps` and
`fitted_lines` draw in its panels; and `chart_figure` gives every chart its look, with `date_axes` for dates. `courses`
draws time courses over the many runs of an experiment, which `run_averages` and `course_x` average.
"""

from lsys.view.charts.chart_files import write_charts

__all__ = ["write_charts"]
