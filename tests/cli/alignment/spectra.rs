//! Gains from spectra with many lines, narrow and wide.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;

use super::{assert_mentions, number};
use crate::support::{Row, Run, Sandbox, parse_tsv, test_data};

fn run(sandbox: &Sandbox, file: &str, gain: f64, settings: &str) -> Run {
    let condition = format!(
        r#"<condition name="Gains"><paramVector name="Gains">{gain:?}</paramVector></condition>"#
    );
    sandbox.write(
        "gains.xml",
        format!(r#"<DDDB><catalog name="dd">{condition}</catalog></DDDB>"#),
    );
    let settings = settings.replace("C.", "CalibrateGains.");
    sandbox.write("job.opts", format!(
        "DetectorDataSvc.DetDbLocation = 'gains.xml'; ApplicationMgr.TopAlg = {{'CalibrateGains'}}; ApplicationMgr.EvtMax = 0;
         CalibrateGains.Gains = '/dd/Gains'; CalibrateGains.Spectra = {{'{file}'}}; CalibrateGains.Output = 'gains.tsv'; {settings}"
    ));
    sandbox.attempt("run job.opts")
}

#[track_caller]
fn calibrate(sandbox: &Sandbox, file: &str, gain: f64, settings: &str) -> Row {
    let run = run(sandbox, file, gain, settings);
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    parse_tsv(&sandbox.read("gains.tsv")).remove(0)
}

/// Writes spectrum.csv: lines of a relative width at these counts, over a falling background.
fn write_spectrum(sandbox: &Sandbox, lines: &[f64], width: f64) {
    let (mut random, mut table) = (ChaCha8Rng::seed_from_u64(3), "counts,entries\n".to_owned());
    for counts in (0..8192).map(f64::from) {
        let height = |line: &f64| {
            let sigma = width * line;
            20_000.0 / (2.5066 * sigma) * (-0.5 * ((counts - line) / sigma).powi(2)).exp()
        };
        let mean = 8.0 * (-counts / 6000.0).exp() + lines.iter().map(height).sum::<f64>();
        writeln!(
            table,
            "{counts},{}",
            random.sample(Poisson::new(mean).unwrap())
        )
        .unwrap();
    }
    sandbox.write("spectrum.csv", table);
}

#[track_caller]
fn assert_within_errors(row: &Row, [value, error]: [&str; 2], truth: f64) {
    assert_eq!(row["status"], "ok", "{row:?}");
    assert!(
        (number(row, value) - truth).abs() < 4.0 * number(row, error),
        "{row:?}"
    );
}

#[test]
fn a_line_of_any_width_is_found() {
    let sandbox = Sandbox::new();
    for width in [3e-4, 3e-3, 0.03, 0.1] {
        write_spectrum(&sandbox, &[4000.3], width);
        let row = calibrate(&sandbox, "spectrum.csv", 0.3, "C.PeakEnergy = 1000;");
        assert_within_errors(&row, ["gain", "error"], 1000.0 / 4000.3);
    }
}

#[test]
fn two_lines_in_reach_are_ambiguous_until_both_are_named() {
    let sandbox = Sandbox::new();
    for width in [5e-4, 0.025] {
        write_spectrum(
            &sandbox,
            &[1173.23, 1332.49].map(|energy| (energy - 5.0) / 0.25),
            width,
        );
        let found = |gain, settings| calibrate(&sandbox, "spectrum.csv", gain, settings);
        assert_eq!(
            found(0.284, "C.PeakEnergy = 1332.49;")["status"],
            "ambiguous"
        );
        let near = found(0.25, "C.PeakEnergy = 1332.49; C.Search = 0.05;");
        assert_within_errors(&near, ["gain", "error"], 0.25 * 1332.49 / 1327.49);
        let both = found(0.284, "C.PeakEnergies = {1332.49, 1173.23};");
        assert_within_errors(&both, ["gain", "error"], 0.25);
        assert_within_errors(&both, ["offset", "offset_error"], 5.0);
        assert_eq!(
            found(0.25, "C.PeakEnergies = {1173.23, 1600};")["status"],
            "no-peak"
        );
    }
}

#[test]
fn a_strong_line_of_few_bins_stays_one() {
    let sandbox = Sandbox::new();
    for sigma in [0.7, 1.0, 1.5, 3.0] {
        write_spectrum(&sandbox, &[220.4; 10], sigma / 220.4);
        let row = calibrate(&sandbox, "spectrum.csv", 3.3, "C.PeakEnergy = 661.2;");
        assert_eq!(row["status"], "ok", "{sigma}");
        assert!((number(&row, "gain") / 3.0 - 1.0).abs() < 2e-4, "{row:?}");
    }
}

#[test]
fn a_weak_line_is_not_mistaken_for_its_strong_neighbour() {
    let sandbox = Sandbox::new();
    let lines = [[4000.0; 30].as_slice(), &[4830.0]].concat();
    write_spectrum(&sandbox, &lines, 6e-4);
    let run = run(&sandbox, "spectrum.csv", 0.2484, "C.PeakEnergy = 1000;");
    assert_mentions(
        &(run.stdout + &run.stderr),
        &["ambiguous", "the gains 0.2", ", 0.207"],
    );
    let in_place = calibrate(&sandbox, "spectrum.csv", 0.2501, "C.PeakEnergy = 1000;");
    assert_within_errors(&in_place, ["gain", "error"], 0.25);
}

#[test]
fn a_faulty_spectrum_is_named_with_its_line() {
    let sandbox = Sandbox::new();
    for (text, pieces) in [
        (
            "$SPEC_ID:\n$DATA:\n0 3\n1\n2\n$ROI:\n",
            ["bad:2", "has 2 bins"],
        ),
        ("$DATA:\n0 1\n1\nmany\n", ["bad:4", "`many`"]),
        ("counts,entries\n1,2\n2,0.5\n", ["bad:3", "no whole number"]),
        (
            "counts,entries\n1,2\n2,5\n3.4,1\n",
            ["bad", "not equally wide"],
        ),
    ] {
        sandbox.write("bad", text);
        let run = run(&sandbox, "bad", 1.0, "");
        assert_ne!(run.code, Some(0));
        assert_mentions(&run.stderr, &pieces);
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_line_of_germanium_is_right_or_not_ok() {
    let sandbox = Sandbox::new();
    for (file, lines) in [
        (
            "background_May_2017.spe",
            [(609.31, 3335.3), (1460.82, 7994.8), (2614.51, 14308.7)],
        ),
        (
            "pottery.Spe",
            [(889.28, 4867.2), (1173.23, 6421.0), (1332.49, 7292.5)],
        ),
    ] {
        let file = test_data(&format!("spectra/1110C_NAA_cave_{file}"));
        for (energy, counts) in lines {
            for (gain, search) in [(0.1828, 0.002), (0.19, 0.1)] {
                let row = calibrate(
                    &sandbox,
                    &file,
                    gain,
                    &format!("C.PeakEnergy = {energy}; C.Search = {search};"),
                );
                if search < 0.01 || row["status"] == "ok" {
                    assert!(
                        (number(&row, "gain") * counts / energy - 1.0).abs() < 2e-4,
                        "{row:?}"
                    );
                }
            }
        }
        let [a, b, c] = lines.map(|(energy, _)| energy);
        let row = calibrate(
            &sandbox,
            &file,
            0.19,
            &format!("C.PeakEnergies = {{{a}, {b}, {c}}}; C.Search = 0.1;"),
        );
        for (energy, counts) in lines {
            let found = number(&row, "gain") * counts + number(&row, "offset");
            assert!((found / energy - 1.0).abs() < 2e-4, "{row:?}");
        }
    }
}
