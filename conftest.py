import os

# The search's matrices are small, and BLAS threads only get in the way of parallel tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Dozens of tests start a process, and each would otherwise compile the whole product again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
