"""A reproducible set of runs."""

from decomp.study.conduct import StudyResult, run_study

__all__ = ["StudyResult", "run_study"]
