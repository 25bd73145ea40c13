//! The same steps as algorithms.

use super::simulation::Setup;
use super::{assert_mentions, outcome, words};
use crate::support::{Sandbox, parse_tsv};

#[test]
fn three_jobs_find_what_the_one_command_does() {
    let (sandbox, setup) = (
        Sandbox::new(),
        Setup::beam(&[0.0, 25.0, 50.0, 110.0, 135.0, 160.0]),
    );
    setup.write(&sandbox);
    let run = |options: &str| {
        let common = "DetectorDataSvc.DetDbLocation = 't.geo'; ApplicationMgr.EvtMax = 600; ReadPixels.Table = 'pixels.csv';";
        sandbox
            .write("job.opts", format!("{common}{options}"))
            .ok(&words("run job.opts"));
    };
    run("ApplicationMgr.TopAlg = {'ReadPixels', 'FindHotPixels'};");
    assert_eq!(
        sandbox.read("hot_pixels.tsv"),
        "plane\tcolumn\trow\tcount\n/dd/Structure/Telescope/p1\t5\t0\t600\n"
    );

    let clusters = "ApplicationMgr.TopAlg = {'ReadPixels', 'MaskPixels', 'ClusterPixels'}; MaskPixels.Table = 'hot_pixels.tsv';";
    run(&format!(
        "{clusters} ApplicationMgr.TopAlg += {{'Prealign'}}; Prealign.WriteOverlay = 'rough';"
    ));
    run(&format!(
        "{clusters} ApplicationMgr.TopAlg += {{'FindTracks', 'WriteHits', 'AlignTracks'}};
         DetectorDataSvc.Overlays = {{'rough'}};
         AlignTracks.Float = {{'p[1-4]'}}; AlignTracks.Dof = {{'x', 'y', 'rz'}}; AlignTracks.Output = 'fine.tsv';"
    ));
    for row in parse_tsv(&sandbox.read("fine.tsv")) {
        assert!(
            row["value"].parse::<f64>().unwrap().abs() < 0.005,
            "{row:?}"
        );
    }
    let (rows, messages) = outcome(
        &sandbox,
        "align t.geo --hits hits.tsv --float p[1-4] --dof x,y,rz",
    );
    setup.assert_found_by(&rows);
    assert!(super::tracks_in(&messages) > 1150);

    let short = sandbox.run(&words("run job.opts --set ApplicationMgr.EvtMax=500"));
    assert_mentions(
        &(short.stdout + &short.stderr),
        &["read 500 of the 600 events"],
    );
}
