"""The lines of a drawing, all together, so that no loop need run over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Complexes, Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.mesh.domains.traces import DEGREE, Trace


@dataclass(frozen=True, eq=False)
class Strokes:
    """Smooth lines between nodes. A parameter u runs from 0 to 1 along each.

    Attributes:
        nodes: Complex numbers. A stroke is bent to end at its nodes, if its curve misses them.
        ends: (strokes, 2), the nodes of each.
        spans: (strokes, 2), the parameters of `path` at those ends; NaN if it is straight.
        path: One `scipy.interpolate.PPoly` that runs through all curves in turn.
        sources: The trace that each is a part of.
    """

    nodes: Complexes
    ends: Ints
    spans: Floats
    path: Any
    sources: Ints

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> "Strokes":
        """Return a stroke for each trace, with nodes of its own."""
        from scipy.interpolate import PPoly

        is_curved = np.array([len(trace.breaks) > 0 for trace in traces])
        curves = [trace for trace in traces if len(trace.breaks)]
        spans = np.full((len(traces), 2), np.nan)
        spans[is_curved] = 2 * np.arange(len(curves))[:, None] + (0, 1)
        # Each curve's last piece runs on to the start of the next, so that its end is its own.
        starts = [2 * i + trace.breaks[:-1] for i, trace in enumerate(curves)]
        scaled = [t.powers / np.diff(t.breaks)[:, None] ** np.arange(DEGREE + 1) for t in curves]
        last = 2.0 * len(curves)
        path = PPoly(
            np.vstack([*scaled, np.zeros(DEGREE + 1, complex)]).T[::-1],
            np.concatenate([*starts, [last, last + 1]]),
        )
        nodes = np.array([trace.ends for trace in traces], dtype=complex).ravel()
        return cls(nodes, np.arange(len(nodes)).reshape(-1, 2), spans, path, np.arange(len(traces)))

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def is_curved(self) -> Bools:
        """One flag for each stroke."""
        return np.asarray(np.isfinite(self.spans[:, 0]))

    def at(self, which: Ints, u: Floats) -> Complexes:
        """Return the points at `u`, which has a row or a number for each of `which`."""
        return self._sampled(which, u, 0)

    def slopes(self, which: Ints, u: Floats) -> Complexes:
        """Return the derivatives of those points by u."""
        return self._sampled(which, u, 1)

    def take(self, which: Any) -> "Strokes":
        """Return some of the strokes."""
        return replace(self, **{k: getattr(self, k)[which] for k in ("ends", "spans", "sources")})

    def split(self, which: Ints, u: Floats, nodes: Ints) -> "Strokes":
        """Return the parts of the strokes, once each of `which` is cut at a `u` by a node."""
        order = np.lexsort((u, which))
        which, u, nodes = which[order], u[order], nodes[order]
        cuts = self.spans[which, 0] + u * np.diff(self.spans[which])[:, 0]

        def parts(pairs: Any, inner: Any) -> Any:
            tails, heads = pairs.T
            return np.c_[np.insert(tails, which + 1, inner), np.insert(heads, which, inner)]

        sources = np.insert(self.sources, which, self.sources[which])
        ends, spans = parts(self.ends, nodes), parts(self.spans, cuts)
        return replace(self, ends=ends, spans=spans, sources=sources)

    def scaled(self, factors: Floats) -> "Strokes":
        """Return the strokes with x and y times the two `factors`."""
        nodes, powers = (
            z.real * factors[0] + 1j * z.imag * factors[1] for z in (self.nodes, self.path.c)
        )
        return replace(self, nodes=nodes, path=type(self.path)(powers, self.path.x))

    @cached_property
    def _lines(self) -> Complexes:
        """The ends of the straight line that is added to each stroke's part of `path`."""
        lines = self.nodes[self.ends]
        lines[self.is_curved] -= self.path(self.spans[self.is_curved])
        return lines

    def _sampled(self, which: Ints, u: Floats, order: int) -> Complexes:
        flat = u.reshape(len(which), int(np.prod(u.shape[1:])))
        steps, curved = np.diff(self._lines[which]), self.is_curved[which]
        values = steps + 0 * flat if order else self._lines[which, :1] + steps * flat
        spans = self.spans[which[curved]]
        widths = np.diff(spans)
        values[curved] += self.path(spans[:, :1] + widths * flat[curved], order) * widths**order
        return np.asarray(values.reshape(u.shape))
