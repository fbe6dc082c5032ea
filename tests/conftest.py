from hypothesis import HealthCheck, settings

# Seeded and quick. The first example may wait for numba, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
