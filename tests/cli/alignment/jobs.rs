//! `AlignTracks` gives what `align` does, for all that real fits need.

use sagrada::tracking::{DriftHit, Hit, TrackMomentum};
use sagrada::{Algorithm, Decision, Event, Job, Needs, Options, Output, Result};

use super::number;
use super::real_fits::{INNER, drift_chamber, scattered, two_arms};
use super::toy::Toy;
use crate::support::{Row, parse_tsv};

/// Gives each event its rows of a table of hits; without a column `event`, one track's.
struct ReadRows {
    rows: Vec<Row>,
    hits: Output<Vec<Hit>>,
    drift_hits: Output<Vec<DriftHit>>,
    momenta: Output<Vec<TrackMomentum>>,
}

impl Algorithm for ReadRows {
    fn declare(needs: &mut Needs) -> Self {
        let table = std::fs::read_to_string(needs.property("Table", String::new(), ""));
        Self {
            rows: parse_tsv(&table.unwrap().replace(',', "\t")),
            hits: needs.output("Hits", "/Event/Raw/Hits"),
            drift_hits: needs.output("DriftHits", "/Event/Drifts"),
            momenta: needs.output("Momenta", "/Event/Momenta"),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let (mut hits, mut drift_hits, mut momenta) = (Vec::new(), Vec::new(), Vec::new());
        let label = event.id().to_string();
        let is_own = |row: &&Row| *row.get("event").unwrap_or(&row["track"]) == label;
        for row in self.rows.iter().filter(is_own) {
            let (track, element) = (number(row, "track") as u64, row["element"].clone());
            let given = |column| row.get(column).and_then(|cell| cell.parse::<f64>().ok());
            let (u, sigma_u) = (number(row, "u"), number(row, "sigma_u"));
            if let Some(drift) = given("drift") {
                let (wire, sigma) = (u, sigma_u);
                drift_hits.push(DriftHit {
                    track,
                    element,
                    wire,
                    drift,
                    sigma,
                });
            } else {
                let (v, sigma_v) = (given("v"), given("sigma_v"));
                hits.push(Hit {
                    track,
                    element,
                    u,
                    v,
                    sigma_u,
                    sigma_v,
                });
            }
            let momentum = given("momentum [GeV]").map(|gev| 1e3 * gev);
            momenta.extend(momentum.map(|momentum| TrackMomentum { track, momentum }));
        }
        event.put(&self.hits, hits)?;
        event.put(&self.drift_hits, drift_hits)?;
        event.put(&self.momenta, momenta)?;
        Ok(Decision::Pass)
    }
}

#[track_caller]
fn assert_job_agrees(toy: &Toy, flags: &str, settings: &str) {
    let [detector, table, output] =
        ["toy.xml", "hits.csv", "job.tsv"].map(|name| toy.sandbox.path(name));
    let options = format!(
        "DetectorDataSvc.DetDbLocation = {detector:?}; ApplicationMgr.EvtMax = 1001; ApplicationMgr.OutputLevel = 5;
         ApplicationMgr.TopAlg = {{'ReadRows', 'AlignTracks/A'}}; ReadRows.Table = {table:?}; A.Output = {output:?}; {settings}"
    );
    let components = sagrada::components().algorithm::<ReadRows>("ReadRows", "");
    let job = Job::configure(&Options::parse(&options).unwrap(), &components);
    assert_eq!(job.unwrap().run().error, None);

    let (expected, _) = toy.finds_the_truth(flags);
    let found = parse_tsv(&toy.sandbox.read("job.tsv"));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(&expected) {
        for column in ["value", "error"] {
            let difference = number(found, column) - number(expected, column);
            assert!(
                difference.abs() < 1e-3 * number(expected, "error"),
                "{found:?} {expected:?}"
            );
        }
    }
}

#[test]
fn with_drift_tubes() {
    assert_job_agrees(
        &drift_chamber(true),
        "--float P[1-5] --dof x,z",
        "A.Float = {'P[1-5]=x,z'}; A.DriftHits = {'/Event/Drifts'};",
    );
}

#[test]
fn with_a_momentum_for_each_track_and_a_beam() {
    assert_job_agrees(
        &scattered(),
        &format!("{INNER} --fix P5=z --float P5=z --beam-direction 0,0,1 --beam-divergence 1mrad"),
        "A.Float = {'P[1-5]=x,y,rz', 'P5=z'}; A.Fix = {'P5=z'}; A.Momenta = {'/Event/Momenta'};
         A.BeamDirection = {0, 0, 1}; A.BeamDivergence = 0.001;",
    );
}

#[test]
fn with_a_vertex_in_a_beam_spot() {
    assert_job_agrees(
        &two_arms([0.05, 0.05, 1.0]),
        "--float P[456]=x,y,rz --beam-spot 0,0,-20 --beam-size 50um,50um,1mm --common-vertex",
        "A.Float = {'P[456]=x,y,rz'}; A.CommonVertex = true;
         A.BeamSpot = {0, 0, -20}; A.BeamSize = {0.05, 0.05, 1};",
    );
}
