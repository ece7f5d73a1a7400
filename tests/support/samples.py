"""Other people's recordings and messages, which live outside the project and may be absent."""

from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"

needs_samples = pytest.mark.skipif(
    not SAMPLES.is_dir(), reason="the sample folder ../shared/samples is absent"
)
