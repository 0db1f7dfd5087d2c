"""Measures take the mesh's names in every version of UFL."""

import pickle
import subprocess
import sys

import pytest
import ufl
from pytest import approx
from ufl import ds

import vemstokes as vs

NAMES = ["a", "\x01a", "otherwise", "流 入", "7", "long " * 500 + "name"]


@pytest.mark.parametrize("name", NAMES, ids=lambda name: ascii(name[:9]))
def test_a_name_mixes_with_numbers_and_other_names(name):
    points = [[0, 0], [3, 0], [0, 4]]
    mesh = vs.Mesh(points, [[0, 1, 2]], edge_groups={name: [[0, 1]], "b": [[1, 2]], 97: [[2, 0]]})
    here = ds(domain=mesh)
    form = 1 * here(name) + 10 * here(("b", 97)) + 100 * here + 1000 * here(name)(degree=2)
    assert vs.assemble_scalar(form) == approx(3 + 90 + 1200 + 3000)
    assert vs.assemble_scalar(pickle.loads(pickle.dumps(1 * here(name)))) == approx(3)
    assert (1 * here(name)).equals(1 * ufl.Measure("ds", mesh, name))
    assert (1 * here(name)).signature() != (1 * here("b")).signature()
    assert name in str(here(name))


def test_other_measures_are_as_ufl_makes_them():
    assert [each.subdomain_id() for each in (ds, ds(3), ds((1, 2)))] == ["everywhere", 3, (1, 2)]
    with pytest.raises(ValueError, match="subdomain_id"):
        ds(1.5)


@pytest.mark.parametrize(
    "start",
    [
        "import ufl, vemstokes",
        "import vemstokes, ufl; vemstokes.Mesh",
        "from vemstokes import functionspace; import ufl",
    ],
)
def test_names_work_in_either_order_of_the_imports(start):
    script = f"{start}; print(ufl.ds('inlet').subdomain_id())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "inlet\n"
