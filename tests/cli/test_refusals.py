"""Mistakes are answered before the solve, with the place and the mend."""

import json
from pathlib import Path

import pytest

MISTAKES = [
    ("[flow]\nviscosty = 1", "flow: There is no key 'viscosty' here. Did you mean 'viscosity'?"),
    ("[flwo]", "Did you mean 'flow'?"),
    ("[flow]\nstep = 1", "It belongs in [time]."),
    ("version = 1", "It belongs above the first table."),
    ("[flow]\norder = 2.5", "flow.order: Expected a whole number from 1 to"),
    ("[flow]\norder = true", "not true"),
    ("[flow]\nviscosity = nan", "a finite number"),
    ("[flow]\nviscosity = 'x - 1'", "must be positive"),
    ("[flow]\nviscosity = { fluid = 1 }", "[[region]]"),
    ("[flow]\ndrag = { cell_data = 'k' }", "flow.drag: The mesh has no cell data 'k'"),
    ("[flow]\nbody_force = ['t', 0]", "flow.body_force[1]: Cannot read the formula 't'"),
    ("[flow]\nbody_force = '1, 0'", "a list of 2"),
    ("[flow]\nequations = 'navier stokes'", "Did you mean 'navier-stokes'?"),
    ("[flow]\nsolver = 'cg'\nsolver_options = { tol = 1 }", "no option 'tol'"),
    ("[[boundary]]\nwhere = 'tpo'\nslip = true", "boundary[4].where: The mesh has no boundary"),
    ("[[boundary]]\nwhere = 'x > 9'\nslip = true", "The condition 'x > 9' selects no"),
    ("[[boundary]]\nwhere = 'x = 0'\nslip = true", "Write == to compare."),
    ("[[boundary]]\nwhere = []\nslip = true", "at least one name"),
    ("[[boundary]]\nwhere = 'top'", "exactly one of"),
    ("[[boundary]]\nslip = true\npressure = 0", "not pressure and slip"),
    ("[[boundary]]\nslip = false", "velocity = [0, 0]"),
    ("[[boundary]]\nwhere = 'right'\nvelocity = [0, 0]", "open a part with a pressure"),
    ("[[boundary]]\nwhere = 'top'\ninflow = 'x'", "cannot depend on x"),
    ("[[region]]\nwhere = 'x < 1'\nviscosity = 2", "not given on 8 cells"),
    ("[[region]]\nwhere = 'plug'\ndrag = 2", "region[1].where: There is no region 'plug'"),
    ("[constants]\nlambda = 1", "reserved"),
    ("[constants]\na = 'b'\nb = 1", "constants.a: Cannot read the formula 'b'"),
    ("[sweep]\na = [1]\nb = [2]", "one name"),
    ("[sweep]\na = [1, 1]", "Two outputs"),
    ("[newton]\ntolerance = 1e-3", "navier-stokes"),
    ("[time]\nstep = 0.1", "time.end: Expected a number"),
    ("[time]\nstep = 1e-300\nend = 1", "at most"),
    ("[time]\nstep = 1\nend = 1\n[adapt]\ntolerance = 1", "not both"),
    ("[time]\nstep = 1\nend = 1\nrestart = true", "checkpoint"),
    ("[report]\npoints = [[9, 9]]", "report.points[1]: (9, 9) lies outside"),
    ("[report]\npoints = [1, 1]", "[[x, y], [x, y]]"),
    ("[report]\nboundaries = 'rigth'", "Did you mean 'right'?"),
    ("[exact]\npressure = 0", "exact.velocity"),
    ("[output]\nfiles = 'a.vtuu'", "Did you mean 'vtu'?"),
    ("[output]\nfiles = 'case.toml/a.vtu'", "is a file, not a folder"),
    ("[output]\nfiles = 'a.xdmf'\ncheckpoint = 'a.h5'", "Two outputs"),
    ("[output]\ncheckpoint = 'case.toml'", "read as an input"),
    ("[output]\nforces = 'f.csv'", "[time]"),
    ("[output]\npictures = { speed = 'a.pgn' }", "Did you mean '.png'?"),
    ("[output]\nfields = { vorticty = false }", "Did you mean 'vorticity'?"),
    ("[output]\nfields = { pressure = 'x' }", "the flow's own"),
    ("[output]\nview = 'exact'\n[flow]\norder = 3", "Write .vtu"),
    ("[output]\nline = { file = 'a.csv', start = [5, 0], end = [5, 1] }", "outside the mesh"),
    ("[output]\nwall_shear = { file = 'a.csv', where = 'wall' }", "no boundary 'wall'"),
    ('[output]\nfiles = "out\\new.vtu"', "single quotes"),
    ('[output]\nfiles = "C:\\Users\\a.vtu"', "single quotes"),
    ("[flow]\nviscosity = 0,5", "decimals with a point"),
    ("[flow]\nviscosity = .5", "both sides of the point"),
    ("[flow]\nviscosity = 1/3", "between quotes"),
    ("[flow]\nscheme = \u201crobust\u201d", "straight quotes"),
    ("[flow]\nbody_force = (1, 0)", "square brackets"),
    ("[flow]\norder = 1\norder = 2", "only once"),
    ("[flow]\norder = " + "[" * 5000, "nested too deeply"),
]


@pytest.mark.parametrize(("extra", "message"), MISTAKES, ids=lambda text: text[:40])
def test_mistakes_in_a_case_file(cli, channel, extra, message):
    refusal = cli.refusal_of(f"{channel}\n{extra}\n")
    assert refusal.startswith("vemstokes: error: case.toml: ")
    assert message in refusal


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Give either file"),
        ("version = 2\n[future]", "Upgrade vemstokes"),
        ("mesh = 'a.msh'", "mesh: Expected a table"),
        ("[mesh]\nfile = 'a.msh'\ncells = 3", "mesh.cells: This has no use"),
        ("[mesh]\ngenerate = 'square'\ncells = 3", "two counts"),
        ("[mesh]\ngenerate = 'voronoi'\ncells = 9\nsize = 0.1", "must vary"),
        ("[mesh]\ngenerate = 'voronoi'\ncells = 1e9", "GiB"),
        ("[mesh]\ngenerate = 'square'\ncells = [2, 2]\nrefine = 20", "GiB"),
        ("[mesh]\ngenerate = 'square'\ncells = [2, 2]\n[boundary]\nwhere = 'top'\nslip = true",
         "No [[boundary]] block covers 6 edges"),
        ("#" * 1_000_001, "at most 1,000,000 bytes"),
    ],
    ids=lambda text: text[:40],
)  # fmt: skip
def test_mistakes_in_a_whole_case(cli, text, message):
    assert message in cli.refusal_of(text)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("slove", "Did you mean 'solve'?"),
        ("solve m.vtu", "Nothing drives the flow"),
        ("solve m.vtu --velocty top=1,0", "Did you mean '--velocity'?"),
        ("info m.vtu --invert", "write --option invert=VALUE"),
        ("solve m.vtu --option repair=True --velocity tpo=1,0", "no boundary 'tpo'"),
        ("solve m.vtu --velocity tpo=1,0", "--velocity: The mesh has no boundary 'tpo'"),
        ("solve m.vtu --velocity top=1", "--velocity needs the values"),
        ("solve m.vtu --velocity top", "--velocity takes WHERE="),
        ("solve m.vtu --velocity top=9**9**9,0", "too large"),
        ("solve m.vtu --velocity top=1,0 --order 0", "--order: Expected"),
        ("solve m.vtu --velocity top=1,0 -o m.vtu", "read as an input"),
        ("solve m.vtu --velocity top=1,0 --set a=1", "no constant 'a'"),
        ("solve m.vtu --velocity top=1,0 --restart", "[time]"),
        ("solve m.vtu --velocity top=1,0 --option wled=true", "Did you mean 'weld'?"),
        ("info m.vtu --option repair=no", "--option: Expected true or false"),
        ("info m.vtu --option path=a", "keys of [mesh]"),
        ("solve none.toml", "No such file"),
        ("convert m.vtu m.vtu", "read as an input"),
        ("convert m.vtu a.vtu --view exact", "needs a flow"),
        ("plot m.vtu --show speed", "--checkpoint"),
        ("mesh square a.vtu --cells 2,2 --box 1,1,0,0", "--box: Give the lower left"),
        ("mesh square a.vtu --cells 2,2 --hole 0,0,1", "--hole: This has no use"),
    ],
)
def test_mistakes_on_the_command_line(cli, words, message):
    cli.json("mesh", "square", "m.vtu", "--cells", "2,2")
    assert message in cli.refusal(*words.split())


def test_a_mesh_that_is_too_large_is_refused_with_its_estimate(cli, monkeypatch):
    cli.json("mesh", "square", "m.vtu", "--cells", "30,30")
    monkeypatch.setenv("VEMSTOKES_MEMORY_GIB", "0.001")
    assert "900 cells needs about" in cli.refusal("solve", "m.vtu", "--velocity", "top=1,0")


def test_exit_codes_and_json_tell_the_kinds_apart(cli, channel):
    Path("bad.vtu").write_text("<VTKFile")
    Path("slow.toml").write_text(
        channel + "[flow]\nsolver = 'cg'\nsolver_options = { max_seconds = 1e-9 }"
    )
    for words, expected in [
        ("info", (2, "input")),
        ("info bad.vtu", (3, "mesh")),
        ("solve slow.toml", (4, "solver")),
    ]:
        code, out, _ = cli.run(*words.split(), "--json")
        assert (code, json.loads(out)["error"]["kind"]) == expected


def test_a_wrong_value_for_any_key_gives_no_traceback(cli):
    from vemstokes.cli.case.case import read_cases
    from vemstokes.cli.case.keys import KEYS
    from vemstokes.errors import VemStokesError

    values = [True, -1, 10**400, float("inf"), "", "x", [], [[]], [1, "a"], {}, {"a": {}}, [{}]]
    refused = 0
    for table, keys in KEYS.items():
        for key, value in ((key, value) for key in keys for value in values):
            document = inner = {"mesh": {"generate": "voronoi", "cells": 4}}
            for name in filter(None, table.split(".")):
                inner = inner.setdefault(name, {})
            inner[key] = value
            try:
                read_cases(document, Path(), "case")
            except VemStokesError:
                refused += 1
    assert refused > 0.8 * len(values) * sum(map(len, KEYS.values()))
