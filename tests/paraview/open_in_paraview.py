"""The part of check_paraview.py that runs inside pvpython, which has no vemstokes."""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple


def open_file(case):
    path, reader = case["path"], case["reader"]
    if reader == "OpenDataFile":
        return simple.OpenDataFile(path)
    return getattr(simple, reader)(
        **{"FileNames" if reader == "XDMFReader" else "FileName": [path]}
    )


def check_size(source, case):
    integral = simple.IntegrateVariables(Input=source)
    integral.UpdatePipeline(0.0)
    sizes = servermanager.Fetch(integral).GetCellData()
    for name in ("Area", "Length"):
        if name.lower() in case:
            found = sizes.GetArray(name).GetValue(0)
            lack = case[name.lower()] - found
            assert -1e-6 < lack < case.get("shortfall", 1e-6), f"{name} is {found}"


def check_probes(source, probes):
    for x, y, u, v in probes:
        probe = simple.ProbeLocation(Input=source, ProbeType="Fixed Radius Point Source")
        probe.ProbeType.Center = [x, y, 0.0]
        found = servermanager.Fetch(probe).GetPointData().GetArray("velocity").GetTuple(0)
        # ParaView keeps the probe's place in single precision.
        assert max(abs(found[0] - u), abs(found[1] - v)) < 1e-5, f"{found} is not {u, v}"


def check_tracer(source):
    tracer = simple.StreamTracer(Input=source, SeedType="Line", Vectors=["POINTS", "velocity"])
    tracer.SeedType.Point1, tracer.SeedType.Point2 = [0.51, 0.6, 0], [0.51, 0.8, 0]
    tracer.SeedType.Resolution = 2
    assert servermanager.Fetch(tracer).GetNumberOfPoints() > 30, "the streamlines are too short"


def check_times(source, case):
    assert list(source.TimestepValues) == case["times"], f"times are {source.TimestepValues}"
    for time in case["times"] if "clock" in case.get("cells", ()) else ():
        source.UpdatePipeline(time)
        assert source.CellData["clock"].GetRange() == (time, time), f"wrong data at t = {time}"


def check(case):
    source = open_file(case)
    source.UpdatePipeline(0.0)
    for wanted, data in (("points", source.PointData), ("cells", source.CellData)):
        missing = set(case.get(wanted, ())) - set(data.keys())
        assert not missing, f"{missing} not among {data.keys()}"
    check_size(source, case)
    check_probes(source, case.get("probes", ()))
    if case.get("trace"):
        check_tracer(source)
    if "times" in case:
        check_times(source, case)


def main():
    cases, failures = json.loads(Path(sys.argv[1]).read_text()), 0
    for case in cases:
        try:
            check(case)
            outcome = "ok"
        except Exception as error:
            outcome, failures = f"FAILED: {error!r}", failures + 1
        print(f"{case['reader']:13} {Path(case['path']).name!a}: {outcome}", flush=True)
    print(f"{simple.GetParaViewSourceVersion()}: {len(cases) - failures} of {len(cases)} opened")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
