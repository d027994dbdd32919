"""Monte Carlo, speed and fault studies. Run each from the repository root with `python -m benchmarks.NAME`."""

import os

# Studies spread repetitions over processes, and the service gives each model one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
