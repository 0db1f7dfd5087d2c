"""The demo of residence times gives the pore volume."""

import pytest
from pytest import approx

import residence_times


@pytest.mark.study
def test_the_mean_residence_time_is_the_pore_volume_over_the_flow_rate():
    flow = residence_times.solve(cells=400, order=2)
    paths = flow.trace("left", count=2000)
    assert paths.left("right").all()
    assert paths.times.mean() == approx(flow.mesh.area, rel=0.03)
