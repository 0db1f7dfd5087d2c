"""Sizes beyond the indices of PETSc and PARDISO are refused. Both libraries are mocked."""

import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
import scipy.sparse

import vemstokes as vs
from vemstokes.solvers import petsc
from vemstokes.solvers.pardiso import Pardiso

IDENTITY = scipy.sparse.csr_array(np.eye(3))


class LibraryError(Exception):
    def __init__(self, code):
        self.ierr = self.value = code


def mock_petsc(monkeypatch, index, entries_elsewhere=0):
    library = MagicMock(IntType=index, Error=LibraryError)
    library.Mat().createAIJ().createVecs.return_value = (None, None)
    comm = SimpleNamespace(size=1, rank=0, allgather=lambda own: [own, entries_elsewhere])
    monkeypatch.setattr(petsc, "_start", lambda: (library, comm))
    return library


def test_petsc_refuses_too_many_unknowns(monkeypatch):
    mock_petsc(monkeypatch, np.int32)
    with pytest.raises(vs.SolverError, match=r"2,147,483,648 unknowns.*32-bit.*64-bit-indices"):
        petsc.Petsc().prepare(SimpleNamespace(shape=(2**31, 2**31)), True)


def test_petsc_refuses_on_every_rank_if_one_has_too_many_entries(monkeypatch):
    mock_petsc(monkeypatch, np.int32, 2**31)
    with pytest.raises(vs.SolverError, match=r"2,147,483,648 matrix entries.*32-bit.*more ranks"):
        petsc.Petsc().prepare(IDENTITY, True)


@pytest.mark.parametrize(("index", "entries"), [(np.int32, 2**31 - 1), (np.int64, 2**40)])
def test_petsc_takes_what_its_indices_hold(monkeypatch, index, entries):
    mock_petsc(monkeypatch, index, entries)
    assert callable(petsc.Petsc().prepare(IDENTITY, True))


def test_petsc_counts_both_triangles_of_a_symmetric_matrix(monkeypatch):
    mock_petsc(monkeypatch, np.int8)
    upper = scipy.sparse.csr_array(np.triu(np.ones((12, 12))))
    with pytest.raises(vs.SolverError, match="144 matrix entries"):
        petsc.Petsc().prepare(upper, True)


@pytest.mark.parametrize(("code", "words"), [(84, "overflows.*64-bit-indices"), (92, "MUMPS")])
def test_petsc_tells_an_overflow_in_its_set_up_from_other_failures(monkeypatch, code, words):
    mock_petsc(monkeypatch, np.int32).KSP().create().setUp.side_effect = LibraryError(code)
    with pytest.raises(vs.SolverError, match=words):
        petsc.Petsc().prepare(IDENTITY, True)


@pytest.fixture
def pardiso(monkeypatch):
    library = MagicMock(PyPardisoError=LibraryError)
    monkeypatch.setitem(sys.modules, "pypardiso", SimpleNamespace(pardiso_wrapper=library))
    return library


@pytest.mark.parametrize(("rows", "entries"), [(10, 2**31 - 1), (10, 2**32), (2**31, 10)])
def test_pardiso_refuses_a_matrix_beyond_its_indices(pardiso, rows, entries):
    with pytest.raises(vs.SolverError, match=rf"{entries:,} entries.*32-bit.*'cholesky'"):
        Pardiso().prepare(SimpleNamespace(shape=(rows, rows), nnz=entries), True)


def test_pardiso_explains_an_overflow_in_its_factor(pardiso):
    pardiso.PyPardisoSolver().factorize.side_effect = LibraryError(-8)
    with pytest.raises(vs.SolverError, match=r"factor of 3 unknowns overflows.*32-bit.*'cholesky'"):
        Pardiso().prepare(IDENTITY, True)
