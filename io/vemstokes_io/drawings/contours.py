"""Smooth curves along the contours of an image. Lengths are in pixels."""

from itertools import pairwise

import numpy as np

from vemstokes._arrays import Complexes
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.strokes import Strokes
from vemstokes.mesh.domains.traces import Trace, curve, line

_WAVELENGTHS = (2.0, 4.0, 8.0, 16.0)  # of the waves that each smoothing takes out
_STEP = 0.5


def smooth_traces(runs: list[Complexes], is_wall: list[bool], slack: float) -> list[list[Trace]]:
    """Return the traces of each run of points: a smooth curve for a wall, else a straight line.

    A curve keeps within about `slack` of its points. Where that makes it cross another, it keeps
    closer, so no throat closes or opens.
    """
    levels = np.where(is_wall, len(_WAVELENGTHS), -1)
    traces = [_traces(run, level, slack) for run, level in zip(runs, levels, strict=True)]
    while True:
        strokes = Strokes.of([trace for own in traces for trace in own])
        ends = np.unique(np.round(strokes.nodes, 9), return_inverse=True)[1]
        strokes = Strokes(
            strokes.nodes[np.unique(ends, return_index=True)[1]],
            ends.reshape(-1, 2),
            strokes.spans,
            strokes.path,
            np.repeat(np.arange(len(runs)), [len(own) for own in traces]),
        )
        chords = Chords.along(strokes).untangled(1e-6)
        crossed = np.unique(strokes.sources[chords.owners[chords.crossings()[0]]])
        if not len(crossed := crossed[levels[crossed] > 0]):
            return traces
        levels[crossed] -= 1
        for run in crossed:
            traces[run] = _traces(runs[run], levels[run], slack / 2)


def _traces(points: Complexes, level: int, slack: float) -> list[Trace]:
    from scipy.interpolate import make_interp_spline

    if level <= 0:
        return [line(a, b) for a, b in pairwise(points if level == 0 else points[[0, -1]])]
    is_closed, lengths = points[0] == points[-1], np.append(0, np.cumsum(np.abs(np.diff(points))))
    count = 4 * int(max(np.ceil(lengths[-1] / _STEP / 4), 4))
    t = np.linspace(0, 1, count + 1)
    # An open run goes on as its own image, turned about its end, so that the end stays put.
    trend = points[0] + (points[-1] - points[0]) * t
    rough = np.interp(t * lengths[-1], lengths, points) - trend
    rough = rough[:-1] if is_closed else np.append(rough[:-1], -rough[:0:-1])
    waves = np.abs(np.fft.fftfreq(len(rough), lengths[-1] / count))
    slopes = 2j * np.pi * np.fft.fftfreq(len(rough), 1 / count)
    smooth, spectrum = rough, np.fft.fft(rough)
    for wavelength in np.minimum(_WAVELENGTHS[:level], lengths[-1] / 2.5):
        kept = spectrum / (1 + (waves * wavelength) ** 12)
        smoother, tangents = np.fft.ifft(kept), np.fft.ifft(kept * slopes) + trend[-1] - trend[0]
        # Round a corner or a small feature it would stray, and the last one stays.
        strays = np.abs(((rough - smoother) * np.conj(tangents)).imag) / np.abs(tangents)
        window = np.exp(-((waves * wavelength) ** 2))
        held = np.fft.ifft(np.fft.fft(strays > slack) * window).real * (smooth is not rough)
        smooth = smoother + (smooth - smoother) * np.tanh(5 * held.clip(0)) ** 2
    values = np.append(smooth[:count], smooth[0]) + trend
    values[[0, -1]] = values[0] if is_closed else points[[0, -1]]
    knots, values = (t[::2], values[::2]) if count > 16 else (t, values)
    ends = "periodic" if is_closed else ([(2, (0, 0)), (4, (0, 0))],) * 2
    spline = make_interp_spline(knots, np.column_stack([values.real, values.imag]), 5, bc_type=ends)
    return curve(lambda s: spline(s) @ (1, 1j), knots)
