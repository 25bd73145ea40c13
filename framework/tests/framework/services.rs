//! Tools, incidents, auditors, counters, random numbers, particles and histograms.

use std::sync::{Arc, Mutex};

use sagrada_framework::{
    Algorithm, BookedHistogram, BookedProfile, Component, Components, Context, Counter, Decision,
    DefinedPdf, Event, Handle, Incident, Listener, Needs, ParticleTable, Random, RandomStream,
    merge, read_histograms,
};
use sagrada_histograms::Axis;
use sagrada_text::{Error, Result};

use crate::event_store::sum;
use crate::support::{Scratch, assert_mentions, assert_near};

trait Scale: Send + Sync {
    fn factor(&self) -> f64;
}

struct FixedScale(f64);

impl Component for FixedScale {
    fn declare(needs: &mut Needs) -> Self {
        Self(needs.property("Factor", 1.0, ""))
    }
}

impl Scale for FixedScale {
    fn factor(&self) -> f64 {
        self.0
    }
}

struct UsesTool(Handle<dyn Scale>, Counter);

impl Algorithm for UsesTool {
    fn declare(needs: &mut Needs) -> Self {
        Self(
            needs.tool("Scale", "FixedScale/Scale", ""),
            needs.counter("values"),
        )
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        self.1.add(event, self.0.factor());
        Ok(Decision::Pass)
    }
}

/// Writes down the incidents that it hears, and fails on the type `FailsOn`.
struct Diary(Arc<Mutex<Vec<String>>>, String);

impl Component for Diary {
    fn declare(needs: &mut Needs) -> Self {
        let heard = Arc::new(Mutex::new(Vec::new()));
        let noting = |kind: &str, prefix: &'static str| {
            let heard = heard.clone();
            Listener::new(kind, move |incident: &Incident| {
                let subject = incident.event.map_or(incident.source.to_owned(), |event| {
                    event.number().to_string()
                });
                heard
                    .lock()
                    .unwrap()
                    .push(format!("{prefix}{} {subject}", incident.kind));
                Ok(())
            })
        };
        needs.listen(noting(Incident::ALL, "").priority(9));
        needs.listen(noting(Incident::END_EVENT, "low ").once());
        needs.listen(noting(Incident::END_EVENT, "high ").once().priority(1));
        let fails_on = needs.property("FailsOn", String::new(), "");
        needs.listen(Listener::new(&fails_on, |_| {
            Err(Error::new("planned", "it fails"))
        }));
        Self(heard, needs.property("File", String::new(), ""))
    }

    fn finalize(&self, _: &Context) -> Result<()> {
        std::fs::write(&self.1, self.0.lock().unwrap().join(", ")).unwrap();
        Ok(())
    }
}

struct Draw {
    stream: RandomStream,
    values: Counter,
    flat: BookedHistogram<1>,
    cube: BookedHistogram<3>,
    profile: BookedProfile<2>,
}

impl Algorithm for Draw {
    fn declare(needs: &mut Needs) -> Self {
        let halves = || Axis::regular(2, 0.0, 1.0);
        let axis = needs.property("Axis", Axis::variable([0.0, 0.1, 0.5]), "");
        Self {
            stream: needs.random(),
            values: needs.counter("values"),
            flat: needs.histogram("flat", "Flat", [axis.labelled("x [mm]")]),
            cube: needs.histogram(
                "cube",
                "Cube",
                [halves(), Axis::regular(3, 0.0, 1.0), halves()],
            ),
            profile: needs.profile("profile", "Profile", [halves(), halves()]),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let x = event.random(&self.stream).flat(0.0, 1.0);
        let y = event.random(&self.stream).flat(0.0, 1.0);
        self.values.add(event, x);
        self.flat.fill(event, [x]);
        self.cube.fill_weighted(event, [x, y, -1.0], 0.5);
        self.profile.fill(event, [x, y], x + 10.0 * y);
        Ok(Decision::Pass)
    }
}

fn components() -> Components {
    Components::new()
        .algorithm::<UsesTool>("UsesTool", "")
        .algorithm::<Draw>("Draw", "")
        .service::<Diary>("Diary", "")
        .tool::<FixedScale, dyn Scale>("FixedScale", "", |tool| tool)
}

#[test]
fn private_tools_are_each_owner_s_and_public_ones_shared() {
    let scratch = Scratch::new(&[]);
    let options = r#"ApplicationMgr.TopAlg = {"UsesTool/A", "UsesTool/B", "UsesTool/C", "UsesTool/D"}; A.Scale.Factor = 2;
        C.Scale = "FixedScale:PUBLIC"; D.Scale = "FixedScale:PUBLIC"; ToolSvc.FixedScale.Factor = 3;"#;
    let outcome = scratch.succeed(&components(), options);
    assert_eq!(
        ["A", "B", "C", "D"].map(|name| sum(&outcome, name)),
        [20.0, 10.0, 30.0, 30.0]
    );
    let top = r#"ApplicationMgr.TopAlg = {"UsesTool/A"};"#;
    assert_mentions(
        scratch.refusal(&components(), &format!("{top} ToolSvc.Scale.Factor = 2;")),
        &["did you mean `A.Scale`?"],
    );
    assert_mentions(
        scratch.refusal(&components(), &format!(r#"{top} A.Scale = "NameAuditor";"#)),
        &["is no `dyn"],
    );
}

#[test]
fn incidents_come_by_priority_and_runs_end_before_the_next_begins() {
    let scratch = Scratch::new(&[]);
    let options = r#"ApplicationMgr.ExtSvc = {"Diary"}; Diary.File = "HERE/diary"; ApplicationMgr.EvtMax = 2; ApplicationMgr.Threads = 4;
        EventClockSvc.FakeEventTime.StartRun = 7; EventClockSvc.FakeEventTime.EventsPerRun = 1;"#;
    scratch.succeed(&components(), options);
    let expected = "BeginRun 7, BeginEvent 0, BeginProcessing 0, EndProcessing 0, high EndEvent 0, low EndEvent 0, EndEvent 0, EndRun 7, \
        BeginRun 8, BeginEvent 1, BeginProcessing 1, EndProcessing 1, EndEvent 1, EndRun 8";
    assert_eq!(
        std::fs::read_to_string(scratch.path("diary")).unwrap(),
        expected
    );
    for incident in ["BeginEvent", "EndRun"] {
        assert_eq!(
            scratch
                .run(
                    &components(),
                    &format!(r#"{options} Diary.FailsOn = "{incident}";"#)
                )
                .exit_code,
            5
        );
    }
}

#[test]
fn auditors_see_the_stages_that_are_switched_on() {
    let options = r#"ApplicationMgr.TopAlg = {"UsesTool/A", "UsesTool/B"}; AuditorSvc.Auditors = {"MemStatAuditor", "ChronoAuditor"};
        ApplicationMgr.AuditAlgorithms = true; ApplicationMgr.AuditTools = true; A.AuditInitialize = false; B.AuditExecute = false; B.AuditFinalize = false;"#;
    let outcome = Scratch::new(&[]).succeed(&components(), options);
    let timings = outcome
        .record
        .timings()
        .iter()
        .filter(|(tag, _)| !tag.starts_with("B."));
    let calls: Vec<_> = timings
        .map(|(tag, timing)| (tag.as_str(), timing.calls))
        .collect();
    assert_eq!(
        calls,
        [
            ("A.Scale:finalize", 1),
            ("A.Scale:initialize", 1),
            ("A:execute", 10),
            ("A:finalize", 1),
            ("B:initialize", 1)
        ]
    );
}

#[test]
fn a_stream_depends_on_seed_run_event_and_name_alone() {
    let drawn = |extra: &str| {
        sum(
            &Scratch::new(&[]).succeed(
                &components(),
                &format!(
                    r#"ApplicationMgr.TopAlg = {{"Draw"}}; ApplicationMgr.EvtMax = 2000; {extra}"#
                ),
            ),
            "Draw",
        )
    };
    let alone = drawn("ApplicationMgr.Threads = 1;");
    // Stored results depend on this never changing.
    assert_eq!(alone, 1_010.841_540_128_488);
    assert_eq!(
        drawn(r#"ApplicationMgr.Threads = 4; ApplicationMgr.TopAlg = {"Draw/Other", "Draw"};"#),
        alone
    );
    assert_ne!(drawn("RndmGenSvc.Engine.Seeds = {1};"), alone);
    assert_ne!(drawn("EventClockSvc.FakeEventTime.StartRun = 1;"), alone);
}

/// The quartiles of 40,000 draws.
fn quartiles(mut draw: impl FnMut(&mut Random) -> f64) -> [f64; 3] {
    let mut random = Random::from_seed(1);
    let mut values: Vec<_> = (0..40_000).map(|_| draw(&mut random)).collect();
    values.sort_by(f64::total_cmp);
    [values[10_000], values[20_000], values[30_000]]
}

#[test]
fn each_distribution_has_the_quartiles_of_the_tables() {
    assert_near(
        quartiles(|random| random.flat(1.0, 5.0)),
        [2.0, 3.0, 4.0],
        0.04,
    );
    assert_near(
        quartiles(|random| random.gauss(1.0, 2.0)),
        [-0.349, 1.0, 2.349],
        0.05,
    );
    assert_near(
        quartiles(|random| random.exponential(2.0)),
        [0.575, 1.386, 2.773],
        0.05,
    );
    assert_near(
        quartiles(|random| random.chi2(3.0).unwrap()),
        [1.213, 2.366, 4.108],
        0.06,
    );
    assert_near(
        quartiles(|random| random.breit_wigner(10.0, 2.0)),
        [9.0, 10.0, 11.0],
        0.05,
    );
    assert_near(
        quartiles(|random| random.breit_wigner_within(0.0, 2.0, 1.0)),
        [-0.414, 0.0, 0.414],
        0.02,
    );
    assert_near(
        quartiles(|random| random.landau(0.0, 1.0)),
        [-0.205, 1.356, 4.458],
        0.12,
    );
    assert_eq!(
        quartiles(|random| random.poisson(3.0).unwrap() as f64),
        [2.0, 3.0, 4.0]
    );
    assert_eq!(
        quartiles(|random| random.binomial(10, 0.3).unwrap() as f64),
        [2.0, 3.0, 4.0]
    );
    assert_near(
        quartiles(|random| f64::from(random.bit()) + random.flat(0.0, 1.0)),
        [0.5, 1.0, 1.5],
        0.03,
    );
    let density = DefinedPdf::new(&[1.0, 0.0, 0.0, 2.0], true).unwrap();
    assert_near(
        quartiles(|random| random.defined(&density)),
        [0.1875, 0.8125, 0.906],
        0.01,
    );
    assert!(
        Random::from_seed(1).poisson(-1.0).is_err() && DefinedPdf::new(&[1.0, -1.0], true).is_err()
    );
}

#[test]
fn particles_come_from_either_format_and_later_ones_win() {
    let lhcb = "# c\nPARTICLE\n pi+ 8 211 1.0 0.14 2.6e-08 pi+ 211 0.0\n X 0 9 0.0 2.0 -0.1 X 0 0.5\nEND PARTICLE\n";
    let pdg = format!(
        "* c\n{:34}{:34}{}\n{:34}{:34}{}\n",
        "M    2112    2212", "9.4E+02", "N 0,+", "W    2212", "0.E+00", "N +"
    );
    let scratch = Scratch::new(&[
        ("lhcb.txt", lhcb),
        ("pdg.txt", &pdg),
        ("bad.txt", "PARTICLE\n a 1 2 3 heavy 5 a 7 8\n"),
    ]);
    let mut table = ParticleTable::builtin();
    assert_eq!(
        table
            .antiparticle(table.named("mu-").unwrap())
            .unwrap()
            .pdg_id,
        -13
    );
    table.read(&scratch.path("lhcb.txt")).unwrap();
    table.read(&scratch.path("pdg.txt")).unwrap();
    let (pion, broad) = (table.with_id(211).unwrap(), table.named("X").unwrap());
    assert_near(
        [
            pion.mass,
            pion.lifetime,
            broad.lifetime * 1e15,
            broad.max_width,
        ],
        [140.0, 26.0, 6.582, 500.0],
        1e-3,
    );
    assert_eq!(table.antiparticle(broad).unwrap(), broad);
    let antiproton = table.with_id(-2212).unwrap();
    assert_eq!(
        (
            &*antiproton.name,
            antiproton.charge,
            antiproton.mass,
            antiproton.lifetime
        ),
        ("N~-", -1.0, 940.0, 1e25)
    );
    assert!(table.named("p+").is_err());
    assert_mentions(
        table.read(&scratch.path("bad.txt")).unwrap_err(),
        &["bad.txt:2:10", "`heavy`"],
    );
}

#[test]
fn histograms_hold_what_was_filled_and_read_back_from_both_formats() {
    for name in ["h.root", "h.json"] {
        let scratch = Scratch::new(&[]);
        let options = format!(
            r#"ApplicationMgr.TopAlg = {{"Draw"}}; ApplicationMgr.EvtMax = 20000; HistogramPersistencySvc.OutputFile = "HERE/{name}";"#
        );
        let outcome = scratch.succeed(&components(), &options);
        let [flat, cube, profile] =
            ["flat", "cube", "profile"].map(|name| &outcome.histograms[&format!("Draw/{name}")]);
        assert_near(
            [0, 1, 2, 3].map(|bin| flat.bin(&[bin]).weight / 20000.0),
            [0.0, 0.1, 0.4, 0.5],
            0.01,
        );
        assert_near(
            [
                cube.bin(&[2, 3, 0]).weight,
                cube.bin(&[2, 3, 0]).weight_squared,
            ],
            [10000.0 / 6.0, 5000.0 / 6.0],
            60.0,
        );
        assert_near(
            [profile.bin(&[1, 2]).mean(), profile.bin(&[1, 2]).variance()],
            [7.75, 101.0 / 48.0],
            0.08,
        );
        let statistic = &outcome.record.counters()["Draw:values"];
        assert_near(
            [statistic.mean(), statistic.rms()],
            [0.5, 12_f64.sqrt().recip()],
            0.005,
        );

        let read = read_histograms(&scratch.path(name)).unwrap();
        assert_eq!([&read["Draw/flat"], &read["Draw/cube"]], [flat, cube]);
        assert_near(
            [read["Draw/profile"].bin(&[1, 2]).value_squared],
            [profile.bin(&[1, 2]).value_squared],
            1e-6,
        );

        std::fs::rename(scratch.path(name), scratch.path(&format!("old-{name}"))).unwrap();
        scratch.succeed(&components(), &format!(r#"{options} Draw.Axis = {{4, 0, 1}}; HistogramPersistencySvc.ExcludeHistos = {{"/stat/Draw/c.*"}};"#));
        assert_eq!(read_histograms(&scratch.path(name)).unwrap().len(), 2);
        let error = merge(
            &[scratch.path(name), scratch.path(&format!("old-{name}"))],
            &scratch.path("sum"),
        )
        .unwrap_err();
        assert_mentions(error, &["different bins", "Draw/flat"]);
        assert_eq!(scratch.names().len(), 2);
    }
}
