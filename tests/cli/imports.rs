//! What is imported can be used: by `db`, by `show` and by a job.

use std::process::Command;
use std::sync::Mutex;

use sagrada::{Algorithm, Condition, Decision, Event, Job, Needs, Options, Result, Table};

use crate::db::{cells, db};
use crate::support::{Sandbox, test_data};

const DETECTOR: &str = r#"<DDDB><catalog name="dd"/></DDDB>"#;

fn show(sandbox: &Sandbox, path: &str, key: &str) -> String {
    let line = format!("show detector.xml {path} --db c.db --tag prod --at {key}");
    sandbox.ok(&line.split(' ').collect::<Vec<_>>())
}

#[test]
fn an_import_says_how_to_reach_it_and_a_copy_moves_it_there() {
    let sandbox = Sandbox::new();
    sandbox
        .write("detector.xml", DETECTOR)
        .write("localdb/database.txt", "dbstore/Gain 1 7,10,7,19\n")
        .write("localdb/dbstore_Gain_rev_1.root", "abc");
    let said = sandbox.run(&db("import localdb")).stderr;
    assert!(
        said.contains("with `--into /dd/Conditions`, a job reads /Gain as /dd/Conditions/Gain"),
        "{said}"
    );
    let said = sandbox.run(&db("import localdb --into /dd/Belle")).stderr;
    assert!(
        said.contains("imported 1") && !said.contains("hint"),
        "{said}"
    );
    let said = sandbox.run(&db("copy /Gain --to /dd/Ecal/Gains")).stderr;
    assert!(said.contains("the copy is /dd/Ecal/Gains"), "{said}");
    for path in ["/dd/Belle/Gain", "/dd/Ecal/Gains"] {
        let shown = show(&sandbox, path, "run:7:19");
        assert!(shown.contains("application/octet-stream"), "{shown}");
    }
    assert_eq!(sandbox.run(&db("copy /Gain")).code, Some(2));
    assert_eq!(
        sandbox.run(&db("import c.db --history --into /dd")).code,
        Some(2)
    );
}

#[test]
#[ignore = "needs sqlite3"]
fn the_channels_of_a_cool_folder_are_conditions_and_are_addressed_as_one() {
    let sandbox = Sandbox::new();
    let channel = "INSERT INTO A_F3_IOVS VALUES (2, 1, 3 << 32, 9 << 32, 0, 0, 8);
                   DELETE FROM A_F2_IOVS; DELETE FROM A_F2_IOV2TAG;";
    let schema = include_str!("../../conddb/tests/database/cool.sql");
    sandbox
        .write("detector.xml", DETECTOR)
        .write("cool.sql", format!("{schema}{channel}"));
    let mut sqlite = Command::new("sqlite3");
    sqlite
        .args(["cool.db", ".read cool.sql"])
        .current_dir(sandbox.path(""));
    assert!(sqlite.status().unwrap().success());

    sandbox.ok(&db("import cool.db/A --into /dd"));
    let shown = show(&sandbox, "/dd/Det/Gains:1", "run:8");
    assert!(shown.contains("1.5"), "{shown}");
    let folders = |command| cells(&sandbox.rows(&db(command)), "folder until");
    sandbox.ok(&db("erase /dd/Det/Gains:* --since run:3:7"));
    assert_eq!(
        folders("iovs /dd/Det/Gains"),
        "/dd/Det/Gains run:3:7, /dd/Det/Gains:0 run:3:7, /dd/Det/Gains:1 run:3:7"
    );
    let said = sandbox.run(&db("delete /dd/Det/Gains")).stderr;
    assert!(said.contains("the other channels stay"), "{said}");
    assert_eq!(folders("gaps /dd/Det/Gains"), "/dd/Det/Gains:1 inf");
}

/// The attenuation length of one strip in each event.
static LENGTHS: Mutex<Vec<f64>> = Mutex::new(Vec::new());

struct ReadAttenuation(Condition<Table>);

impl Algorithm for ReadAttenuation {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.table("Table", "/dd/Conditions/calibration/ec/attenuation"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let table = event.condition(&self.0);
        let (sector, layer, component) = (6, 9, 35);
        let row = table.position((sector, layer, component))?;
        LENGTHS.lock().unwrap().push(table.numbers("B")?[row]);
        Ok(Decision::Pass)
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn a_job_reads_a_table_of_clas12_by_channel() {
    let sandbox = Sandbox::new();
    sandbox.write("detector.xml", DETECTOR);
    let file = test_data("tables/clas12-ccdb/clas12.sqlite");
    sandbox.ok(&[
        "db",
        "import",
        &file,
        "--into",
        "/dd/Conditions",
        "--db",
        "c.db",
    ]);
    let options = format!(
        r#"DetectorDataSvc.DetDbLocation = {:?};
        CondDBSvc.ConnectionString = {:?};
        ApplicationMgr.EvtMax = 11;
        ApplicationMgr.OutputLevel = 7;
        ApplicationMgr.TopAlg = {{"ReadAttenuation"}};
        EventClockSvc.FakeEventTime.StartRun = 1;
        EventClockSvc.FakeEventTime.EventsPerRun = 1;"#,
        sandbox.path("detector.xml"),
        sandbox.path("c.db")
    );
    let components = sagrada::components().algorithm::<ReadAttenuation>("ReadAttenuation", "");
    let job = Job::configure(&Options::parse(&options).unwrap(), &components).unwrap();
    assert_eq!(job.with_threads(1.try_into().unwrap()).run().error, None);
    // From the `sqlite3` shell: the assignments for runs 0 to 1, 2 to 9, and 10 on.
    assert_eq!(
        *LENGTHS.lock().unwrap(),
        [&[50000.0][..], &[376.0; 8], &[507.61; 2]].concat()
    );
}
