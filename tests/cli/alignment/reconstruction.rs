//! The toy simulation and the track fit.

use super::{DEMO, number};
use crate::support::{Sandbox, parse_tsv};

const GUN: &str =
    "ApplicationMgr.EvtMax = 20; ParticleGun.Count = 200; ParticleGun.Vertex = {42, 0, 0};";

#[test]
fn one_plane_of_silicon_scatters_as_highland_says() {
    let sandbox = Sandbox::new();
    sandbox.job(&format!(
        "{GUN} ApplicationMgr.TopAlg = {{'ParticleGun', 'SimulateHits', 'WriteHits'}};
         ParticleGun.Angle = {{0, 0}}; ParticleGun.Momentum = {{1000, 1000}}; ParticleGun.Species = {{'e-'}};
         SimulateHits.Sensors = {{'TRACKER/Left/Plane[1-3]'}}; SimulateHits.Resolution = {{1e-6, 1e-6}};"
    ));
    let hits = parse_tsv(&sandbox.read("hits.tsv"));
    assert_eq!(hits.len(), 3 * 4000);
    let kink = |track: &[_]| {
        (number(&track[0], "u") - 2.0 * number(&track[1], "u") + number(&track[2], "u")) / 100.0
    };
    let width = (hits.chunks(3).map(|track| kink(track).powi(2)).sum::<f64>() / 4000.0).sqrt();
    // 300 µm, of the Particle Data Group's radiation length of 93.7 mm.
    let thickness: f64 = 0.3 / 93.7;
    let expected = 13.6 / 1000.0 * thickness.sqrt() * (1.0 + 0.038 * thickness.ln());
    assert!(
        (width / expected - 1.0).abs() < 0.035,
        "{width} is not {expected}"
    );
}

#[test]
fn pulls_and_chi2_are_right_only_if_scattering_is_allowed_for() {
    let sandbox = Sandbox::new();
    let job = |fit: &str| {
        sandbox.job(&format!(
            "{GUN} ApplicationMgr.TopAlg = {{'ParticleGun', 'SimulateHits', 'FitTracks', 'MonitorTracks'}};
             ParticleGun.Momentum = {{1000, 1000}}; SimulateHits.Sensors = {{'PLANES'}}; SimulateHits.Efficiency = 0.9;
             SimulateHits.Strips = {{'TRACKER/*/Plane2'}}; HistogramPersistencySvc.OutputFile = 'h.json'; {fit}"
        ))
    };
    assert!(job("")["MonitorTracks:chi2"].mean() > 5.0);
    let counters = job("FitTracks.Momentum = 1000;");
    for pulls in ["MonitorTracks:pull_u", "MonitorTracks:pull_v"].map(|name| &counters[name]) {
        assert!(
            pulls.mean().abs() < 0.02 && (pulls.rms() - 1.0).abs() < 0.025,
            "{pulls}"
        );
    }
    assert!((counters["MonitorTracks:chi2"].mean() - 1.0).abs() < 0.035);
    let histograms = sagrada::read_histograms(&sandbox.path("h.json")).unwrap();
    assert_eq!(
        histograms["MonitorTracks/pull_u"].entries(),
        counters["MonitorTracks:pull_u"].count()
    );
}

mod momentum {
    use sagrada::tracking::{GeneratedParticle, Track};
    use sagrada::{Algorithm, Counter, Decision, Event, Input, Needs, Result};

    pub struct Pulls(Input<Vec<GeneratedParticle>>, Input<Vec<Track>>, Counter);

    impl Algorithm for Pulls {
        fn declare(needs: &mut Needs) -> Self {
            Self(
                needs.input("Particles", "MC/Particles"),
                needs.input("Tracks", "Rec/Tracks"),
                needs.counter("q/p"),
            )
        }

        fn execute(&self, event: &Event) -> Result<Decision> {
            for track in event.get(&self.1)? {
                let muon = &event.get(&self.0)?[track.track as usize];
                let momentum = muon
                    .momentum
                    .iter()
                    .map(|component| component * component)
                    .sum::<f64>()
                    .sqrt();
                let truth = -muon.pdg_id.signum() as f64 / momentum;
                self.2.add(
                    event,
                    (track.q_over_p.unwrap() - truth) / track.q_over_p_error.unwrap(),
                );
            }
            Ok(Decision::Pass)
        }
    }
}

#[test]
fn in_a_field_the_fit_measures_charge_and_momentum() {
    let options = sagrada::Options::parse(&format!(
        "{GUN} DetectorDataSvc.DetDbLocation = '{DEMO}'; MessageSvc.OutputLevel = 5;
         ApplicationMgr.TopAlg = {{'ParticleGun', 'SimulateHits', 'FitTracks', 'Pulls'}};
         MagneticFieldSvc.UseConstantField = true; MagneticFieldSvc.ConstantFieldVector = {{1.5, 0.1, 0.5}};
         ParticleGun.Momentum = {{1000, 20000}}; ParticleGun.Angle = {{0, 0.02}}; SimulateHits.Sensors = {{'Structure/**/Plane*'}};
         SimulateHits.InField = true; FitTracks.InField = true; FitTracks.Momentum = 5000;"
    ));
    let components = sagrada::components().algorithm::<momentum::Pulls>("Pulls", "");
    let outcome = sagrada::Job::configure(&options.unwrap(), &components)
        .unwrap()
        .run();
    assert_eq!(outcome.error, None);
    let pulls = &outcome.record.counters()["Pulls:q/p"];
    assert!(
        pulls.count() > 3980 && pulls.mean().abs() < 0.05 && (pulls.rms() - 1.0).abs() < 0.04,
        "{pulls}"
    );
}
