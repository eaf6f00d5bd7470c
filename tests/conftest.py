"""Settings for the whole test run."""

import os

from hypothesis import HealthCheck, settings

# The notebooks' kernels inherit this. A bar would make their output depend on the machine's speed.
os.environ["MAMOTHNB_PROGRESS"] = "0"
# The test processes inherit these. They already use every core, so more threads would only wait.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# Otherwise each of the many kernels and worker processes would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
