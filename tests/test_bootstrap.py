"""What bootstrap.py makes of pip's failures."""

import bootstrap

# As pip printed it on Python 3.15.
NO_WHEEL = (
    "ERROR: Could not find a version that satisfies the requirement h5py>=3.10 (from heatrig) "
    "(from versions: none)\nERROR: No matching distribution found for h5py>=3.10\n"
)
OFFLINE = "WARNING: Retrying (Retry(total=0)) after connection broken by 'NewConnectionError'\n"


def test_a_python_that_is_too_new_is_told_from_a_pc_with_no_network():
    assert "h5py has no ready-made package (wheel) for Python 3.15" in bootstrap.explain(
        NO_WHEEL, (3, 15)
    )
    assert "no network" in bootstrap.explain(OFFLINE + NO_WHEEL, (3, 12))
