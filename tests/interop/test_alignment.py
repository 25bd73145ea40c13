"""`align` against a dense fit of all parameters at once, the tracks' included.

The dense fit takes its derivatives numerically, so it shares no formula with ours.
"""

from pathlib import Path

import numpy as np
import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
HALF = "/dd/Structure/Spectrometer/Tracker/Left"
DOFS = ["x", "y", "z", "rx", "ry", "rz"]
TRACKS = 60
SIGMA = 0.01


def transform(x=0, y=0, z=0, rx=0, ry=0, rz=0):
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    for angle, (a, b) in zip((rx, ry, rz), ((1, 2), (2, 0), (0, 1)), strict=True):
        turn = np.eye(4)
        turn[a, a] = turn[b, b] = np.cos(angle)
        turn[b, a], turn[a, b] = np.sin(angle), -np.sin(angle)
        matrix = matrix @ turn
    return matrix


def planes(corrections):
    """The six planes of the left half, then those of the right, which stay."""

    def moved(element):
        return transform(**{d: v for (e, d), v in corrections.items() if e == element})

    left = transform(x=42, z=400) @ moved(HALF)
    along = [transform(z=100 * plane - 250) for plane in range(6)]
    return [left @ z @ moved(f"{HALF}/Plane{n}") for n, z in enumerate(along)] + [
        transform(x=-42, z=400) @ z for z in along
    ]


def crossings(corrections, tracks):
    """u and v by track and plane. Every track meets every plane."""
    starts = np.column_stack([tracks[:, :2], np.zeros(TRACKS), np.ones(TRACKS)])
    slopes = np.column_stack([tracks[:, 2:], np.ones(TRACKS), np.zeros(TRACKS)])
    found = []
    for plane in planes(corrections):
        start, slope = (v @ np.linalg.inv(plane).T for v in (starts, slopes))
        found.append(start[:, :2] - slope[:, :2] * start[:, 2:3] / slope[:, 2:3])
    return np.stack(found, axis=1)


def dense_fit(names, hits, tracks, surveys, means):
    def pulls(values):
        corrections = dict(zip(names, values[: len(names)], strict=True))
        expected = crossings(corrections, values[len(names) :].reshape(-1, 4))
        surveyed = [(corrections[name] - v) / e for name, (v, e) in surveys.items()]
        return np.concatenate([((expected - hits) / SIGMA).ravel(), surveyed])

    values = np.concatenate([np.zeros(len(names)), tracks.ravel()])
    held = np.zeros((len(means), len(values)))
    for row, group in enumerate(means):
        held[row, : len(names)] = [name in group for name in names]
    for _ in range(6):
        steps = 1e-5 * np.eye(len(values))
        slopes = np.array([pulls(values + h) - pulls(values - h) for h in steps]) / 2e-5
        bordered = [[slopes @ slopes.T, held.T], [held, np.zeros((len(means),) * 2)]]
        covariance = np.linalg.inv(np.block(bordered))[: len(values), : len(values)]
        values = values - covariance @ slopes @ pulls(values)
    return values[: len(names)], np.sqrt(np.diag(covariance))[: len(names)]


def write_hits(path, hits):
    sides = [f"{s}/Plane{n}" for s in (HALF, HALF[:-4] + "Right") for n in range(6)]
    rows = (
        f"{track},{element},{u},{v},{SIGMA},{SIGMA}\n"
        for track, crossed in enumerate(hits)
        for element, (u, v) in zip(sides, crossed, strict=True)
    )
    path.write_text("track,element,u,v,sigma_u,sigma_v\n" + "".join(rows))


@pytest.mark.parametrize("held_by", ["fix", "mean", "survey"])
def test_two_levels_of_six_parameters(folder, held_by):
    random = np.random.default_rng(1)
    floating = range(1, 5) if held_by == "fix" else range(6)
    elements = [HALF, *(f"{HALF}/Plane{n}" for n in floating)]
    names = [(element, dof) for element in elements for dof in DOFS]
    truth = {n: random.normal(0, 0.02 if "r" in n[1] else 0.5) for n in names}
    tracks = random.normal(0, [20, 20, 0.2, 0.2], (TRACKS, 4))
    hits = crossings(truth, tracks) + random.normal(0, SIGMA, (TRACKS, 12, 2))
    write_hits(folder.path / "hits.csv", hits)

    surveys, means, flags = {}, [], ["--fix", f"{HALF}/Plane[05]"]
    if held_by == "mean":
        means = [[(element, dof) for element in elements[1:]] for dof in DOFS]
        flags = ["--mean", f"{HALF}/*"]
    if held_by == "survey":
        surveys = {(HALF, dof): (truth[HALF, dof], 1e-3) for dof in DOFS}
        rows = (f"{e};{dof};{v};{error}" for (e, dof), (v, error) in surveys.items())
        (folder.path / "survey.csv").write_text("\n".join(rows))
        flags = ["--survey", "survey.csv"]

    fitted = folder.table(
        *("align", REPOSITORY / "examples/demo", "--hits", "hits.csv", *flags),
        *("--float", HALF, "--float", f"{HALF}/*", "--dof", ",".join(DOFS)),
        *("--outlier-cut", "inf"),
    )
    values, errors = dense_fit(names, hits, tracks, surveys, means)
    assert [(row["element"], row["parameter"]) for row in fitted] == names
    assert [row["error"] for row in fitted] == pytest.approx(errors, rel=1e-3)
    assert np.abs(([row["value"] for row in fitted] - values) / errors).max() < 1e-3
