//! Known misalignments come back, within errors that are right.

use super::hits::Beam;
use super::{assert_mentions, assert_standard_normal, number, pulls};
use crate::support::{Row, Sandbox, parse_tsv};

const FIT: &str = "align DEMO --hits hits.tsv --float PLANES --fix ENDS";

fn misaligned(sandbox: &Sandbox, sigmas: &str, seed: u64) -> Vec<Row> {
    sandbox.table(&format!("misalign DEMO --random PLANES --fix ENDS --sigma {sigmas} --seed {seed} --write-overlay truth"))
}

#[test]
fn all_six_degrees_of_freedom_come_back() {
    let (sandbox, mut all) = (Sandbox::new(), Vec::new());
    for seed in 0..12 {
        let truth = misaligned(
            &sandbox,
            "x=0.3,y=0.3,z=0.5,rx=20mrad,ry=20mrad,rz=20mrad",
            seed,
        );
        sandbox.demo_hits("--overlay truth", &Beam::of(1500, seed));
        all.extend(pulls(
            &sandbox.table(&format!("{FIT} --dof x,y,z,rx,ry,rz")),
            &truth,
        ));
    }
    // Neighbours share their tracks, so their pulls are correlated.
    assert_standard_normal(&all, all.len() as f64 / 2.0);
}

#[test]
fn scattering_inefficiency_and_outliers_leave_the_errors_right() {
    let (sandbox, mut all) = (Sandbox::new(), Vec::new());
    for seed in 0..8 {
        let truth = misaligned(&sandbox, "x=50um,y=50um,rz=1mrad", seed);
        sandbox.job(&format!(
            "DetectorDataSvc.Overlays = {{'truth'}}; RndmGenSvc.Engine.Seeds = {{{seed}}};
             ParticleGun.Momentum = {{2000, 2000}}; SimulateHits.Efficiency = 0.95; SimulateHits.OutlierShare = 0.02; SimulateHits.OutlierSpread = 10;
             ApplicationMgr.TopAlg = {{'ParticleGun', 'SimulateHits'}}; ApplicationMgr.EvtMax = 10;
             ParticleGun.Count = 100; ParticleGun.VertexSpread = {{10, 20, 0}}; SimulateHits.Sensors = {{'PLANES'}};
             ApplicationMgr.OutStream = {{'Raw'}}; Raw.Output = 'raw.parquet'; Raw.ItemList = {{'/Event/Raw/Hits'}};"
        ));
        sandbox.job(
            "EventSelector.Input = {'raw.parquet'}; ApplicationMgr.TopAlg = {'AlignTracks'}; AlignTracks.Momentum = 2000;
             AlignTracks.Float = {'PLANES=x,y,rz'}; AlignTracks.Fix = {'ENDS'}; AlignTracks.Output = 'fitted.tsv';",
        );
        all.extend(pulls(&parse_tsv(&sandbox.read("fitted.tsv")), &truth));
    }
    assert_standard_normal(&all, all.len() as f64 / 3.0);
}

#[test]
fn bent_tracks_align_too() {
    let sandbox = Sandbox::new();
    let field = "<condition name='MagneticField'><paramVector name='Uniform'>0 tesla 0</paramVector></condition>";
    sandbox.write("field/dd/Conditions/MagneticField", field);
    let fixed = "--fix ENDS --fix TRACKER/*/Plane3";
    let mut all = Vec::new();
    for seed in 0..8 {
        let truth = sandbox.table(&format!("misalign DEMO --random PLANES {fixed} --sigma x=0.1,y=0.1,rz=1mrad --seed {seed} --write-overlay truth"));
        sandbox.job(&format!(
            "DetectorDataSvc.Overlays = {{'truth', 'field'}}; RndmGenSvc.Engine.Seeds = {{{seed}}};
             ApplicationMgr.TopAlg = {{'ParticleGun', 'SimulateHits', 'WriteHits'}}; ApplicationMgr.EvtMax = 10;
             ParticleGun.Count = 60; ParticleGun.Momentum = {{2000, 10000}}; ParticleGun.VertexSpread = {{10, 20, 0}};
             SimulateHits.Sensors = {{'PLANES'}}; SimulateHits.InField = true;"
        ));
        let fit = format!(
            "align DEMO --overlay field --hits hits.tsv --float PLANES {fixed} --dof x,y,rz --field --momentum 5GeV"
        );
        all.extend(pulls(&sandbox.table(&fit), &truth));
    }
    assert_standard_normal(&all, all.len() as f64 / 2.0);
}

#[test]
fn one_parameter_alone_comes_back() {
    let sandbox = Sandbox::new();
    let truth = sandbox.table("move DEMO TRACKER/Left/Plane2 --by 0.2,0,0 --write-overlay truth");
    sandbox.demo_hits("--overlay truth", &Beam::of(500, 1));
    let fitted = sandbox.table("align DEMO --hits hits.tsv --float TRACKER/Left/Plane2=x");
    assert!(
        matches!(pulls(&fitted, &truth)[..], [pull] if pull.abs() < 3.0),
        "{fitted:?}"
    );
}

/// Turns each hit into a strip's.
fn as_strips(hits: &str) -> String {
    let strip = |line: &str| {
        let cells: Vec<_> = line.split('\t').collect();
        format!("{}\t\t{}\t\n", cells[..3].join("\t"), cells[4])
    };
    super::hits::HEADER.to_owned() + &hits.lines().skip(1).map(strip).collect::<String>()
}

#[test]
fn parallel_strips_measure_across_and_not_along() {
    let (sandbox, mut all) = (Sandbox::new(), Vec::new());
    for seed in 0..12 {
        let truth = misaligned(&sandbox, "x=0.1", seed);
        sandbox.write(
            "hits.tsv",
            as_strips(&sandbox.demo_hits("--overlay truth", &Beam::of(500, seed))),
        );
        all.extend(pulls(&sandbox.table(&format!("{FIT} --dof x")), &truth));
    }
    assert_standard_normal(&all, all.len() as f64 / 2.0);
    assert_mentions(
        &sandbox.refusal(&format!("{FIT} --dof x,y")),
        &[
            "unconstrained",
            "y of /dd/Structure/Spectrometer/Tracker/Left/Plane1",
        ],
    );
}

#[test]
fn stereo_strips_measure_turns() {
    let (sandbox, mut all) = (Sandbox::new(), Vec::new());
    sandbox.write(
        "stereo.tsv",
        "element parameter value\nStructure/**/Plane[03] rz 0.6\nStructure/**/Plane[14] rz -0.6",
    );
    sandbox.table("misalign DEMO --list stereo.tsv --write-overlay stereo");
    let moving = "TRACKER/*/Plane[23]";
    for seed in 0..12 {
        let truth = sandbox.table(&format!("misalign DEMO --overlay stereo --random {moving} --sigma x=0.1,rz=1mrad --seed {seed} --write-overlay truth"));
        sandbox.write(
            "hits.tsv",
            as_strips(
                &sandbox.demo_hits("--overlay stereo --overlay truth", &Beam::of(1500, seed)),
            ),
        );
        all.extend(pulls(
            &sandbox.table(&format!(
                "align DEMO --overlay stereo --hits hits.tsv --float {moving} --dof x,rz"
            )),
            &truth,
        ));
    }
    assert_standard_normal(&all, all.len() as f64 / 2.0);
}

#[test]
fn a_job_aligns_across_a_change_of_the_motion_system() {
    let sandbox = Sandbox::new();
    for (since, opening) in [("0", 15), ("5s", 0)] {
        sandbox.write("motion.json", format!("{{\"Opening\": {opening}}}"));
        sandbox.table(&format!(
            "db put /dd/Conditions/Online/Motion motion.json --since {since} --db c.db"
        ));
    }
    let truth = sandbox.table("misalign DEMO --db c.db --random PLANES --fix ENDS --sigma x=0.2,y=0.2 --write-tag truth --since 0");
    sandbox.job(
        "CondDBSvc.ConnectionString = 'c.db'; CondDBSvc.DefaultTAG = 'truth'; ApplicationMgr.EvtMax = 10;
         EventClockSvc.FakeEventTime.StartTime = 0; EventClockSvc.FakeEventTime.TimeStep = '1s';
         ApplicationMgr.TopAlg = {'ParticleGun', 'SimulateHits'}; ParticleGun.Count = 200; ParticleGun.VertexSpread = {20, 20, 0};
         SimulateHits.Sensors = {'PLANES'}; SimulateHits.Scattering = false;
         ApplicationMgr.OutStream = {'Raw'}; Raw.Output = 'raw.parquet'; Raw.ItemList = {'/Event/Raw/Hits'};",
    );
    sandbox.job(
        "CondDBSvc.ConnectionString = 'c.db'; EventSelector.Input = {'raw.parquet'}; ApplicationMgr.TopAlg = {'AlignTracks'};
         AlignTracks.Float = {'PLANES=x,y'}; AlignTracks.Fix = {'ENDS'}; AlignTracks.Output = 'fitted.tsv';",
    );
    let fitted = parse_tsv(&sandbox.read("fitted.tsv"));
    assert!(
        pulls(&fitted, &truth).iter().all(|pull| pull.abs() < 4.0),
        "{fitted:?}"
    );
    assert!(fitted.iter().all(|row| number(row, "error") < 1e-3));
}

#[test]
fn neither_threads_nor_the_order_of_rows_change_the_result() {
    let sandbox = Sandbox::new();
    misaligned(&sandbox, "x=0.1,rz=1mrad", 1);
    let hits = sandbox.demo_hits("--overlay truth", &Beam::of(2000, 1));
    let on_one = sandbox.table(&format!("{FIT} --dof x,rz --threads 1"));
    assert_eq!(
        sandbox.table(&format!("{FIT} --dof x,rz --threads 3")),
        on_one
    );

    let mut rows: Vec<_> = hits.lines().skip(1).collect();
    rows.sort_by_key(|row| row.split('\t').nth(1));
    sandbox.write("hits.tsv", rows.join("\n"));
    assert_eq!(sandbox.table(&format!("{FIT} --dof x,rz")), on_one);
}

#[test]
fn a_weak_mode_is_named() {
    let sandbox = Sandbox::new();
    sandbox.demo_hits("", &Beam::of(2000, 1));
    sandbox.write(
        "survey.csv",
        "element,parameter,value,error\nStructure/**/Left/Plane5,x,0,0.1\n",
    );
    let fit =
        "align DEMO --hits hits.tsv --float TRACKER/Left/Plane[1-5] --dof x --survey survey.csv";
    // With no tracks that cross to the other half, only the survey holds the shear.
    let left: String = sandbox
        .read("hits.tsv")
        .split_inclusive('\n')
        .filter(|row| !row.contains("Right"))
        .collect();
    let run = sandbox.write("hits.tsv", left).attempt(fit);
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    assert_mentions(&run.stderr, &["a weak mode", "a shear of x with z"]);
}
