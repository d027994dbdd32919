"""What quick_start.py's fork server imports."""

import gc
import os
from importlib import import_module

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", OMP_WAIT_POLICY="passive")
gc.disable()
for name in ("api.app", "jobs.worker", "jobs.sweeper", "maintenance.restore", "processes"):
    import_module(f"oddshift.{name}")
for name in ("uvicorn", "psycopg", "sqlalchemy.dialects.postgresql", "xgboost", "sklearn.tree", "matplotlib.figure"):
    import_module(name)
gc.freeze()
gc.enable()
