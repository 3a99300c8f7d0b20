"""Many solves over a grid of settings, on local processes or a Dask cluster."""

from qfwopt.studies.run import sweep
from qfwopt.studies.study import Study

__all__ = ["Study", "sweep"]
