//! Damaged input gets an answer or an error: never a panic, a hang or a stack overflow.
//!
//! `SAGRADA_MUTATIONS` sets how many cases each test tries.

mod event_files;
mod findings;
mod fits;
mod mutate;
mod pede;

use std::fs;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use mutate::Mutator;
use sagrada::alignment::Aligner;
use sagrada::detdesc::OverlapSearch;
use sagrada::{
    Algorithm, Decision, Detector, Event, EventAddress, Job, Key, MeshOptions, Needs, Options,
    Result, Snapshot, Time, Tuple, View,
};
use tempfile::TempDir;

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/demo");
/// A case takes milliseconds, so one that takes this long would never end.
const HANG: Duration = Duration::from_secs(120);

/// Calls `read` on damaged forms of the samples, each a file's name and its text. `cost` is how many
/// cheap cases one of these is worth.
fn search(samples: &[(&str, &str)], cost: u64, read: fn(&Path, &str) -> Result<()>) {
    let samples: Vec<_> = samples
        .iter()
        .map(|(name, text)| (*name, text.as_bytes()))
        .collect();
    let damage = |mutator: &mut Mutator, text: &[u8]| {
        mutator.damage(str::from_utf8(text).unwrap()).into_bytes()
    };
    search_bytes(&samples, cost, damage, read);
}

/// The same for any kind of file and of damage.
fn search_bytes(
    samples: &[(&str, &[u8])],
    cost: u64,
    damage: fn(&mut Mutator, &[u8]) -> Vec<u8>,
    read: fn(&Path, &str) -> Result<()>,
) {
    let cases = std::env::var("SAGRADA_MUTATIONS").map_or(4000, |count| count.parse().unwrap());
    let folder = TempDir::new().unwrap();
    let write = |name: &str, bytes: &[u8]| {
        let file = folder.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, bytes).unwrap();
    };
    samples.iter().for_each(|(name, bytes)| write(name, bytes));
    for (_, bytes) in samples {
        read(folder.path(), &String::from_utf8_lossy(bytes)).expect("the samples are sound");
    }
    let mut findings = Vec::new();
    for seed in 0..cases / cost {
        let mut mutator = Mutator::new(seed);
        let (name, sound) = mutator.one_of(samples);
        let damaged = damage(&mut mutator, sound);
        write(name, &damaged);
        if let Some(fault) = misbehaviour(read, folder.path(), &String::from_utf8_lossy(&damaged)) {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR"))
                .join(format!("{seed}-{}", name.replace('/', "-")));
            fs::write(&kept, damaged).unwrap();
            findings.push(format!("{fault} on {}", kept.display()));
            assert!(fault != "a hang" && findings.len() < 20, "{findings:#?}");
        }
        write(name, sound);
    }
    assert!(findings.is_empty(), "{findings:#?}");
}

fn misbehaviour(
    read: fn(&Path, &str) -> Result<()>,
    folder: &Path,
    text: &str,
) -> Option<&'static str> {
    let (folder, text, (sender, receiver)) = (folder.to_owned(), text.to_owned(), mpsc::channel());
    std::thread::spawn(move || sender.send(read(&folder, &text)));
    match receiver.recv_timeout(HANG) {
        Ok(Err(error)) if error.to_string().contains("panicked") => Some("a panic"),
        Ok(_) => None,
        Err(RecvTimeoutError::Disconnected) => Some("a panic"),
        Err(RecvTimeoutError::Timeout) => Some("a hang"),
    }
}

fn checked(snapshot: Snapshot) -> Result<Snapshot> {
    let faults = snapshot.check(true)?.into_iter();
    let mut errors = faults.filter(|finding| finding.severity == sagrada::Severity::Error);
    errors
        .next()
        .map_or(Ok(snapshot), |finding| Err(finding.fault))
}

fn use_geometry(snapshot: &Snapshot) -> Result<()> {
    let navigator = snapshot.navigator()?;
    for end in [[50.0, 1.0, 3900.0], [4000.0, 1.0, 2.0]] {
        navigator.locate(end.map(|mm| mm / 26.0));
        navigator.thickness(end.map(|mm| -mm), end);
    }
    snapshot.to_gdml(&View::default()).map(drop)
}

#[test]
fn a_description() {
    let names = [
        "detector.xml",
        "materials.xml",
        "Calorimeter/geometry.xml",
        "Conditions/conditions.xml",
        "Magnet/dipole.cdf",
        "Magnet/geometry.xml",
        "Tracker/geometry.xml",
        "Tracker/half.ent",
        "Tracker/left.xml",
        "Tracker/right.xml",
        "Tracker/structure.xml",
    ];
    let texts = names.map(|name| fs::read_to_string(Path::new(DEMO).join(name)).unwrap());
    let samples: Vec<_> = names
        .into_iter()
        .zip(texts.iter().map(String::as_str))
        .collect();
    search(&samples, 20, |folder, _| {
        let snapshot = checked(Detector::open(folder)?.at(Time::EPOCH))?;
        use_geometry(&snapshot)?;
        snapshot.field()?.at([1.0, 2.0, 1000.0]);
        snapshot.to_glb(&View::default(), &MeshOptions::default())?;
        OverlapSearch::new(&snapshot.geometry(&View::default())?)
            .run(|_, _| {})
            .map(drop)
    });
}

#[test]
fn gdml() {
    search(
        &[("zoo.gdml", include_str!("../cli/geometry/zoo.gdml"))],
        20,
        |folder, _| use_geometry(&Detector::open(folder.join("zoo.gdml"))?.at(Time::EPOCH)),
    );
}

#[test]
fn a_root_geometry() {
    let samples: [(_, &[u8]); 1] = [("zoo.root", include_bytes!("../cli/geometry/zoo.root"))];
    search_bytes(&samples, 8, Mutator::damage_bytes, |folder, _| {
        use_geometry(&Detector::open(folder.join("zoo.root"))?.at(Time::EPOCH))
    });
}

#[test]
fn a_telescope() {
    let events = (0..40).flat_map(|event| {
        let (column, row) = (event * 7 % 59, event * 13 % 61);
        ["0", "1", "last"].map(|plane| format!("{event},{plane},{column},{row},2.5\n"))
    });
    let pixels = "event,plane,column,row,charge\n".to_owned() + &events.collect::<String>();
    let samples = [
        ("telescope.geo", include_str!("samples/telescope.geo")),
        ("mask.txt", "p 1 2\nc 63\nr 62 # dead\n"),
        ("pixels.csv", &pixels),
    ];
    search(&samples, 16, |folder, _| {
        let detector = Detector::open(folder.join("telescope.geo"))?;
        let snapshot = checked(detector.at(Time::EPOCH))?;
        use_geometry(&snapshot)?;
        let (pixels, settings) = (folder.join("pixels.csv"), Default::default());
        let aligned = Aligner::new().fit_pixels(&detector, snapshot.point(), &pixels, &settings)?;
        aligned.report(None)?;
        aligned
            .update()
            .write_geometry(&snapshot, &folder.join("aligned.geo"))
    });
}

#[test]
fn entities_expressions_and_payloads() {
    let samples = [
        ("detector.xml", include_str!("samples/detector.xml")),
        ("grammar.dtd", include_str!("samples/grammar.dtd")),
        (
            "part.ent",
            r#"<?xml version="1.0"?><param name="&Name;">Width/2 &lt; 3 || pow(2, -1)^2</param>"#,
        ),
        (
            "Conditions/Motion.yml",
            "A: &a !alignment\n  position: [5 * mm, 0, 1e2 * um]\nB: {x: *a, y: [1, \"2*mm2\", ~]}\n",
        ),
        ("dd/Conditions/Gains/IOVs", "0 first\n1000 first\n"),
        (
            "dd/Conditions/Gains/first",
            r#"{"Gains": [1, 2.5e3], "More": {"a": null, "b": "\u00b5"}}"#,
        ),
    ];
    search(&samples, 4, |folder, _| {
        checked(Detector::open(folder)?.at(Time::from_nanos(7))).map(drop)
    });
}

#[test]
fn options() {
    let samples = [
        ("job.opts", include_str!("samples/job.opts")),
        ("units.opts", "1 cm = 10\n2 inch = 50.8\n"),
        (
            "more.opts",
            "Seq.Members += {\"Prescaler/P:invert\"}; // more\n",
        ),
    ];
    search(&samples, 2, |folder, _| {
        let options = Options::read(folder.join("job.opts"), &["P.PercentPass=50"])?;
        Job::configure(&options, &sagrada::components())?
            .dry_run()
            .map(drop)
    });
}

#[test]
fn keys() {
    let spellings = [
        "2016-05-12T10:00:00.25+02:00",
        "2016/05/12 10:00 UTC",
        "May 12, 2016",
        "-1.5 ms",
        "run:12:3",
    ];
    search(&spellings.map(|text| ("key", text)), 1, |_, text| {
        Key::doubt(text);
        let key: Key = text.parse()?;
        assert_eq!(
            [key.to_string(), key.readable()].map(|text| text.parse()),
            [Ok(key), Ok(key)]
        );
        Ok(())
    });
}

#[test]
fn sources_of_an_import() {
    use sagrada::conditions::{AsOf, Import};
    let index = "# local\ndbstore/Gain 1 0,0,-1,-1\ndbstore/Gain 0cc175 7,10,7,19\ndbstore/Gain 1 7,15,9,-1\n";
    let samples = [
        ("localdb/database.txt", index),
        ("localdb/dbstore_Gain_rev_1.root", "b"),
        ("localdb/dbstore_Gain_rev_0cc175.root", "a"),
        (
            "tree/index.csv",
            "FIRST_RUN,LAST_RUN,URL\n1,9,\"a.csv\"\nTABLE Gains 1-9\n",
        ),
    ];
    search(&samples, 4, |folder, _| {
        let read = |name| Import::read(&folder.join(name).to_string_lossy(), None, AsOf::Latest);
        read("tree").and(read("localdb")).map(drop)
    });
}

#[test]
fn overrides() {
    let text = "Conditions/Online/Motion := double Opening = 2.5; int_v a = 1 2; string_v b = x y; double_v c = 1e3";
    search(&[("override", text)], 4, |_, text| {
        let detector = Detector::builder(DEMO).override_condition(text).open()?;
        detector
            .at(Time::EPOCH)
            .describe("Structure/Spectrometer/Tracker/Left", true)
            .map(drop)
    });
}

struct Index(Tuple<Entry>);

#[derive(serde::Serialize, serde::Deserialize)]
struct Entry {
    address: EventAddress,
    hits: u64,
}

impl Algorithm for Index {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.tuple("Tuple", "Tags/Index"))
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.0.write(
            event,
            Entry {
                address: event.address()?,
                hits: event.id(),
            },
        );
        Ok(Decision::Pass)
    }
}

#[test]
fn selections() {
    fn run(folder: &Path, options: &str) -> Result<()> {
        let options =
            options.replace("HERE", &folder.to_string_lossy()) + "ApplicationMgr.OutputLevel = 7;";
        let components = sagrada::components().algorithm::<Index>("Index", "");
        Job::configure(&Options::parse(&options)?, &components)?
            .run()
            .error
            .map_or(Ok(()), Err)
    }
    let input = "COLLECTION='Index' DATAFILE='HERE/tags.parquet' TYP='PARQUET' SEL='hits > 4 && (sqrt(hits) != 3*mm)'";
    search(&[("input", input)], 8, |folder, input| {
        if !folder.join("tags.parquet").exists() {
            run(
                folder,
                r#"ApplicationMgr.TopAlg = {"ParticleGun"}; ApplicationMgr.OutStream = {"Raw"}; Raw.Output = "HERE/raw.parquet"; Raw.ItemList = {"/Event#*"};"#,
            )?;
            run(
                folder,
                r#"EventSelector.Input = {"HERE/raw.parquet"}; ApplicationMgr.TopAlg = {"Index"};
                NTupleSvc.Output = {"Tags DATAFILE='HERE/tags.parquet'"};"#,
            )?;
        }
        let input = input.replace('"', "");
        run(
            folder,
            &format!(
                r#"EventSelector.Input = {{"{input}"}}; ApplicationMgr.TopAlg = {{"EventCounter"}};"#
            ),
        )
    });
}

#[test]
fn tables_of_conditions() {
    use sagrada::conditions::{Batch, RowTerms};
    let tables = [
        "# by hand\nfirst_run;last_run;DetID;gain;name\n1;5;0x1F;2,5;\"a;b\"\n3;;0x20;nan;c\n",
        "since,until,channel,x\n2 May 2026 10:05,next,1,\n20260503T100000Z,inf,1,1e3\n",
    ];
    search(&tables.map(|text| ("table.csv", text)), 2, |folder, _| {
        let (file, mut terms) = (folder.join("table.csv"), RowTerms::default());
        terms.folder = Some("/dd/Gains");
        Batch::read_rows(&file, &terms, drop)?.check_payloads()
    });
}

#[test]
fn a_list_of_runs() {
    let runs = "run,start,end,x\n7,2026-05-02 10:00,2026-05-02 11:00,1\n8,\"May 3, 2026\",,2\n";
    search(&[("runs.csv", runs)], 2, |folder, _| {
        sagrada::conditions::Batch::read_runs(&folder.join("runs.csv"), false).map(drop)
    });
}

#[test]
fn tables() {
    use sagrada_text::{Column, Source, Table};
    let tables = [
        "Title\nsep=;\nZ [cm];\"Na;me\";x\nmm;;m\n1.234,5;a;-2e3\n# end",
        "| x | z |\n|---|---|\n| 1 | 2 |\n",
        "1 2\n3,5 4\n",
    ];
    search(&tables.map(|text| ("table", text)), 1, |_, text| {
        let table = Table::new(Source::new("table", text), &["x", "z"].map(Column::number))?;
        table
            .rows()
            .try_for_each(|row| row?.numbers::<2>().map(drop))
    });
}
