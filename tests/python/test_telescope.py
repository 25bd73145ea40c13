"""A telescope from Python, with a written geometry that another INI reader understands."""

import configparser

import numpy as np
import pytest
import sagrada


def test_pixels_give_a_geometry(tmp_path):
    grid = "number_of_pixels = 200, 200\npixel_pitch = 50um, 50um\nmaterial_budget = 0.001\n"
    geometry, pixels = tmp_path / "t.geo", tmp_path / "pixels.txt"
    geometry.write_text("".join(f"[p{z}]\nposition = 0, 0, {z}cm\n{grid}" for z in range(3)))
    tracks = np.random.default_rng(1).integers(10, 190, (300, 2))
    rows = [
        (event, plane, column - 6 * (plane == 1), row)
        for event, (column, row) in enumerate(tracks)
        for plane in range(3)
    ]
    np.savetxt(pixels, rows)

    detector = sagrada.Detector(geometry)
    with pytest.warns(match="pulls"):
        fit = detector.align(pixels=pixels, dof="x")
    assert [one.value for one in fit.corrections] == pytest.approx([0.3])
    assert any("`first_pixel=`" in note for note in fit.notes)
    fit.write_geometry(tmp_path / "aligned.geo")
    written = configparser.ConfigParser()
    written.read(tmp_path / "aligned.geo")
    assert written["p1"]["position"] == "0.3mm, 0mm, 10mm"
    with pytest.raises(TypeError):
        detector.align(pixels, "p1", "x", min_hits=3)
