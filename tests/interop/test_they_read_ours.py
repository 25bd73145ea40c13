"""uproot, pyarrow and uhi open our files, and NumPy recomputes what is in them."""

import json

import awkward as ak
import boost_histogram as bh
import numpy as np
import pyarrow.parquet as pq
import uhi.io.json
import uhi.schema
import uproot

COARSE = [0.1, 0.3, 1.0, 3.0, 10.0]


def hits(analysed, branch):
    """The energy, the column and row, and the true energy of each hit in a tuple."""
    rows = uproot.open(analysed / "tuples-0.root")[f"{branch}/Hits"].arrays()
    particles = pq.read_table(analysed / "raw.parquet")["MC/Particles"].to_pylist()
    true = [p["value"]["energy"] / 1e3 for n in rows.event for p in particles[n]]
    energy, cell = ak.flatten(rows.energy), ak.flatten(rows.cell)
    return energy.to_numpy(), cell.to_numpy(), np.array(true)


def test_pyarrow_reads_events_and_uproot_finds_the_same_hits(analysed):
    events = pq.read_table(analysed / "dst-0.parquet").to_pylist()
    energies = {e["event"]: [h["energy"] / 1e3 for h in e["Rec/Calo"]] for e in events}
    rows = uproot.open(analysed / "tuples-0.root")["High/Hits"].arrays().tolist()
    assert len(rows) > 1000
    assert all(row["energy"] == energies[row["event"]] for row in rows)
    start = 1_777_629_600 * 10**9
    assert all(e["time"] == start + e["event"] * 10**9 for e in events)


def test_pyarrow_reads_a_tuple(analysed):
    tags = pq.read_table(analysed / "tags-0.parquet")
    digits = pq.read_table(analysed / "raw.parquet")["Raw/Calo"].to_pylist()
    assert tags["hits"].to_pylist() == [len(event) for event in digits]
    assert tags["address_entry"].to_pylist() == list(range(3600))


def test_uproot_reads_histograms_and_profiles(analysed):
    energy, cell, true = hits(analysed, "High")
    high = uproot.open(analysed / "histograms-0.root")["High"]
    counts, edges = high["spectrum"].to_numpy()
    assert counts.tolist() == np.histogram(energy[energy < 10], edges)[0].tolist()
    assert high["spectrum"].values(flow=True)[-1] == np.sum(energy >= 10)
    assert high["spectrum"].axis().member("fTitle") == "E [GeV]"

    cells = [range(5), range(5)]
    flow = high["flow"]
    assert np.allclose(flow.values(), np.histogramdd(cell, cells, weights=energy)[0])
    assert np.allclose(flow.variances(), np.histogramdd(cell, cells, weights=energy**2)[0])
    points = np.column_stack([cell, energy])[energy != 10]
    expected = np.histogramdd(points, [*cells, COARSE])[0]
    assert np.array_equal(high["spectra"].values(), expected)

    ratios = [(energy / true)[np.digitize(true, COARSE) == n] for n in range(1, 5)]
    assert np.allclose(high["response"].values(), [r.mean() for r in ratios])
    errors = [r.std() / np.sqrt(len(r)) for r in ratios]
    assert np.allclose(high["response"].errors(), errors)


def test_uhi_validates_the_json_and_boost_histogram_takes_it(analysed):
    text = (analysed / "low-0.json").read_text()
    uhi.schema.validate(json.loads(text))
    stored = json.loads(text, object_hook=uhi.io.json.object_hook)
    energy, cell, true = hits(analysed, "Low")

    cells = bh.axis.Regular(4, 0, 4)
    spectra = bh.Histogram(cells, cells, bh.axis.Variable(COARSE))
    spectra.fill(*cell.T, energy)
    ours = bh.Histogram(stored["spectra"])
    assert np.array_equal(ours.values(flow=True), spectra.values(flow=True))

    response = bh.Histogram(bh.axis.Variable(COARSE), storage=bh.storage.WeightedMean())
    response.fill(true, sample=energy / true)
    ours = bh.Histogram(stored["response"])
    assert np.allclose(ours.values(), response.values())
    assert np.allclose(ours.variances(), response.variances())
