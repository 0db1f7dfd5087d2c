"""Tell an intended slit from a seam that was left open by accident.

The lips that share vertices form a chain, and each chain is judged as a whole.
"""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Ints
from vemstokes.mesh.geometry import dot
from vemstokes.mesh.repair.contacts import SAME_POINT, Contacts
from vemstokes.mesh.repair.draft import Draft
from vemstokes.mesh.topology import Topology, find_keys, label_components, pair_keys


@dataclass(frozen=True, eq=False)
class Verdict:
    """One boolean for each pair of lips.

    Attributes:
        keep: The chain looks intended.
        is_guess: Its geometry alone decided that, and could have misled.
        has_copies: The chain has duplicate points, so it is more than T-junctions.
        is_tagged: Both lips are in an edge group, all along the chain.
    """

    keep: Bools
    is_guess: Bools
    has_copies: Bools
    is_tagged: Bools


def facing_ends(contacts: Contacts) -> tuple[Ints, Ints, Ints]:
    """Return where lips end together: the pair of lips, and the vertex on either side."""
    rim, (i, j) = contacts.rim, contacts.lips.T
    found = []
    for end, mine, theirs in ((0, rim.tails, rim.heads), (1, rim.heads, rim.tails)):
        reach = np.minimum(rim.reach[i, end], rim.reach[j, 1 - end])
        pairs = np.flatnonzero(np.abs(dot(theirs[j] - mine[i], rim.tangents[i])) <= reach)
        found.append(np.array([pairs, rim.ends[i[pairs], end], rim.ends[j[pairs], 1 - end]]))
    pair, first, second = np.hstack(found)
    return pair, first, second


def judge(draft: Draft, topology: Topology, contacts: Contacts) -> Verdict:
    """Decide for each chain of lips whether it is a slit."""
    rim, lips, count = contacts.rim, contacts.lips, len(draft.points)
    vertices = rim.ends[lips].reshape(-1, 4)
    vertex_chains = label_components(count, vertices[:, :-1].ravel(), vertices[:, 1:].ravel())
    chain = vertex_chains[vertices[:, 0]]

    def how_many(chains: Ints) -> Ints:
        """Count, for each pair of lips, the entries of `chains` that are its own chain."""
        return np.bincount(chains, minlength=count)[chain]

    def everywhere(holds: Bools | np.bool_) -> Bools:
        return np.equal(how_many(chain[~holds]), 0)

    pair, first, second = facing_ends(contacts)
    has_tip = how_many(chain[pair[first == second]]) > 0
    pair, first, second = (each[first != second] for each in (pair, first, second))

    # A site is a place with several copies of a point. It is loose if a cell has its own copy.
    sites = label_components(count, first, second)
    is_loose = np.zeros(count, dtype=np.bool_)
    is_loose[sites[np.bincount(draft.cells.vertices, minlength=count) == 1]] = True
    site, position = np.unique(sites[first], return_index=True)
    has_copies = how_many(chain[pair]) > 0
    firm_sites = how_many(chain[pair[position[~is_loose[site]]]])

    left, right = topology.edge_cells.T
    components = label_components(len(draft.measures.areas), left, np.where(right < 0, left, right))
    cells = rim.cells[lips]
    sides = components[cells]
    is_soup = everywhere((np.bincount(components)[sides] == 1).any(axis=1))
    some_pair = np.empty(count, dtype=np.int64)
    some_pair[chain] = np.arange(len(chain))
    suspects = cells[some_pair[chain]]
    hugs = [everywhere((cells == suspect[:, None]).any(axis=1)) for suspect in suspects.T]
    is_stray = has_copies & (is_soup | hugs[0] | hugs[1])

    rim_keys = pair_keys(rim.ends, count)
    tags = np.concatenate([np.empty((0, 2), np.int64), *(g.members for g in draft.edge_groups)])
    is_tagged = everywhere((find_keys(pair_keys(tags, count), rim_keys) >= 0)[lips].all(axis=1))

    # A thin plate has an edge across its end, or a gap that is open all along.
    is_blunt = find_keys(rim_keys, pair_keys(np.column_stack([first, second]), count)) >= 0
    edge = lips[pair, 0]
    gaps = rim.frame(edge, draft.points[first])[1] - rim.frame(edge, draft.points[second])[1]
    is_closed = gaps <= SAME_POINT * rim.widths[edge] + rim.noise[edge]
    is_plate = (how_many(chain[pair[is_blunt]]) > 0) | (how_many(chain[pair[is_closed]]) == 0)

    # Among stray copies, a short cut is likely to be one more of them.
    is_cut = has_tip & everywhere(sides[:, 0] == sides[:, 1]) & ~is_stray
    is_cut &= firm_sites >= (2 if is_stray.any() else 0)
    keep = is_tagged | (has_copies & (is_cut | is_plate))
    is_notch = has_tip & ~is_soup & (how_many(chain) == 1)
    return Verdict(
        keep, has_copies & ~is_tagged & (keep | is_notch | ~is_stray), has_copies, is_tagged
    )
