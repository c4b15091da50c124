"""Experiments: a model run many times, over parameters and replicates. Carrying out an experiment is a sweep.

Start reading at `sweep` in `sweep_runner.py`. A sweep has four stages:

1. Plan. `config.py` reads the experiment into a `Plan` (`plan.py`), whose settings come from `parameters.py`,
   `designs.py` and `settings_file.py`. `name_checks.py` and `preflight.py` find mistakes before the first run.
2. Run. **A sweep starts or resumes in `start_or_resume`, in `resume.py`.** That function compares the experiment with
   the folder's manifest (`manifest.py`), and skips the runs that the journal (`journal.py`) already has.
   `dispatch.py` sends the other runs to the workers of `executors.py`, and each worker calls `work.py`.
3. Store. `result_files.py` turns the journal into the files of `folder_layout.py`, and `results.py` reads them.
4. Analyse. `sensitivity.py` computes sensitivity indices, and `sweep_plots.py` draws the plots.

`movement.py` stands alone: it has `lsys.movement`, the statistics of animals' tracks.
"""
