//! Random writes, clones, locks, chains and as-of reads, against a model with one cell for each key.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use sagrada_conddb::{
    AsOf, Batch, Database, Key, Lookup, PinnedTag, Revision, TagState, Time, Until, codes,
};

use crate::support::{Scratch, on_both_engines};

on_both_engines!(
    a_database_agrees_with_the_model,
    large_folders_agree_with_the_model
);

const FOLDERS: [&str; 2] = ["/plain", "/dd/condition"];

/// What holds at one key.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Cell {
    payload: u32,
    /// An interval starts here.
    starts: bool,
    until_next: bool,
}

/// The last cell stands for all later keys.
type Cells = Vec<Option<Cell>>;

#[derive(Debug, Clone, PartialEq)]
struct Tag {
    state: TagState,
    folders: BTreeMap<&'static str, Cells>,
    first_safe: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
enum End {
    After(usize),
    Open,
    Next,
}

/// With no payload, it erases.
#[derive(Debug, Clone, Copy)]
struct Stroke {
    since: usize,
    end: End,
    payload: Option<u32>,
}

#[derive(Debug, Clone)]
enum Step {
    Write(&'static str, Vec<Stroke>),
    CloneFrom(usize),
    SetState(TagState),
    SetFirstSafe(usize),
    Revert(usize),
    Delete,
}

impl Stroke {
    fn until(&self, keys: usize) -> Option<usize> {
        match self.end {
            End::After(length) => Some((self.since + length).min(keys)),
            End::Open | End::Next => None,
        }
    }

    fn paint(&self, cells: &mut Cells) {
        let starts = |cell: &Option<Cell>| cell.is_some_and(|cell| cell.starts);
        let next_start = (self.since + 1..cells.len()).find(|key| starts(&cells[*key]));
        let until_next = matches!(self.end, End::Next) && self.payload.is_some();
        let end = if until_next {
            next_start
        } else {
            self.until(cells.len() - 1)
        }
        .unwrap_or(cells.len());
        if self.payload.is_none() && cells[self.since].is_some_and(|cell| !cell.starts) {
            let start = (0..self.since).rfind(|key| starts(&cells[*key])).unwrap();
            cells[start..self.since]
                .iter_mut()
                .flatten()
                .for_each(|cell| cell.until_next = false);
        }
        if self.payload.is_some()
            && cells[self.since].is_some_and(|cell| cell.until_next && !cell.starts)
        {
            let reach = next_start.unwrap_or(cells.len());
            cells[self.since..reach].fill(None);
        }
        for (offset, cell) in cells[self.since..end].iter_mut().enumerate() {
            *cell = self.payload.map(|payload| Cell {
                payload,
                starts: offset == 0,
                until_next,
            });
        }
        if let Some(Some(rest)) = cells.get_mut(end) {
            rest.starts = true;
        }
        for key in 1..cells.len() {
            let reaching = cells[key - 1].filter(|cell| cell.until_next);
            cells[key] = cells[key].or(reaching.map(|cell| Cell {
                starts: false,
                ..cell
            }));
        }
    }
}

fn payloads(cells: &Cells) -> Vec<Option<u32>> {
    cells
        .iter()
        .map(|cell| cell.map(|cell| cell.payload))
        .collect()
}

impl Tag {
    /// The design's rule for one stroke in a locked tag: it fills a gap, or follows the open end.
    fn write_locked(
        &mut self,
        folder: &'static str,
        stroke: Stroke,
        keys: usize,
    ) -> Result<(), ()> {
        let old = self
            .folders
            .get(folder)
            .cloned()
            .unwrap_or(vec![None; keys + 1]);
        let mut new = old.clone();
        stroke.paint(&mut new);
        let first = old.iter().position(Option::is_some);
        let last_start = old
            .iter()
            .rposition(|cell| cell.is_some_and(|cell| cell.starts));
        let fills = old.iter().zip(&new).all(|(old, new)| {
            old.is_none()
                || old.map(|old| (old.payload, old.starts))
                    == new.map(|new| (new.payload, new.starts))
        }) && old[stroke.since].is_none();
        let follows =
            old[keys].is_some() && last_start < Some(stroke.since) && stroke.until(keys).is_none();
        let changes_the_past =
            folder.starts_with("/dd/") && first.is_none_or(|first| stroke.since < first);
        if self.state == TagState::Locked
            && stroke.payload.is_some()
            && (fills || follows)
            && !changes_the_past
        {
            let safe = self.first_safe.unwrap_or(0);
            if payloads(&old)[..safe] != payloads(&new)[..safe] {
                return Err(());
            }
            if follows {
                new[last_start.unwrap()..stroke.since]
                    .iter_mut()
                    .flatten()
                    .for_each(|cell| cell.until_next = true);
            }
            self.folders.insert(folder, new);
            return Ok(());
        }
        // What would change no answer is not refused, and not written.
        if payloads(&old) == payloads(&new) {
            Ok(())
        } else {
            Err(())
        }
    }
}

/// The tags at each revision; the first is the empty database.
struct Model {
    keys: usize,
    history: Vec<BTreeMap<usize, Tag>>,
}

impl Model {
    /// The tag after a step, or `Err` if the step must be refused.
    fn after(&self, tag: usize, step: &Step) -> Result<Option<Tag>, ()> {
        let now = self.history.last().unwrap();
        let old = now.get(&tag).cloned();
        let empty = Tag {
            state: TagState::Open,
            folders: BTreeMap::new(),
            first_safe: None,
        };
        let mut new = old.clone().unwrap_or(empty);
        let is_open = new.state == TagState::Open;
        match step {
            Step::Write(folder, strokes)
                if strokes[0].payload.is_none() && !new.folders.contains_key(folder) =>
            {
                return Err(());
            }
            Step::Write(folder, strokes) if is_open => {
                let cells = new
                    .folders
                    .entry(folder)
                    .or_insert(vec![None; self.keys + 1]);
                strokes.iter().for_each(|stroke| stroke.paint(cells));
            }
            Step::Write(folder, strokes) => new.write_locked(folder, strokes[0], self.keys)?,
            Step::CloneFrom(source) if old.is_none() => {
                let source = now.get(source).ok_or(())?;
                (new.folders, new.first_safe) = (source.folders.clone(), source.first_safe);
            }
            Step::SetState(state) if old.is_some() => new.state = *state,
            Step::SetFirstSafe(key) => {
                let moves_forwards = new.state == TagState::Locked && new.first_safe < Some(*key);
                if !is_open && !moves_forwards && new.first_safe != Some(*key) {
                    return Err(());
                }
                new.first_safe = Some(*key);
            }
            Step::Revert(revision) => {
                let then = self
                    .history
                    .get(*revision)
                    .and_then(|tags| tags.get(&tag))
                    .ok_or(())?;
                if !is_open && (&then.folders, then.first_safe) != (&new.folders, new.first_safe) {
                    return Err(());
                }
                (new.folders, new.first_safe) = (then.folders.clone(), then.first_safe);
            }
            Step::Delete if is_open && old.is_some() => return Ok(None),
            _ => return Err(()),
        }
        Ok(Some(new))
    }
}

fn time(key: usize) -> Key {
    Time::from_nanos(key as i64).into()
}

fn perform(
    database: &Database,
    tag: usize,
    step: &Step,
    keys: usize,
) -> sagrada_text::Result<sagrada_conddb::Receipt> {
    let writer = database.writer(&name(tag));
    match step {
        Step::Write(folder, strokes) => {
            let mut batch = Batch::new();
            for stroke in strokes {
                let (since, until) = (time(stroke.since), stroke.until(keys).map(time));
                let Some(payload) = stroke.payload else {
                    batch.erase(folder, since, until)?;
                    continue;
                };
                let payload = batch.store(&payload.to_le_bytes(), "application/octet-stream")?;
                let until = if matches!(stroke.end, End::Next) {
                    Until::Next
                } else {
                    until.into()
                };
                batch.put(folder, since, until, payload)?;
            }
            writer.commit(&batch)
        }
        Step::CloneFrom(source) => writer.create_from(&database.pin(&name(*source), AsOf::Latest)?),
        Step::SetState(state) => writer.set_state(*state),
        Step::SetFirstSafe(key) => {
            let mut batch = Batch::new();
            batch.set_first_safe(time(*key))?;
            writer.commit(&batch)
        }
        Step::Revert(revision) => writer.revert_to(Revision::new(*revision as u64)),
        Step::Delete => writer.delete(),
    }
}

/// Every key's answer, and the validity that it comes with.
fn check_answers(database: &Database, name: &str, as_of: AsOf, expected: Option<&Tag>) {
    let pinned = database.pin(name, as_of);
    let Some(expected) = expected else {
        return assert_eq!(pinned.unwrap_err().code(), codes::UNKNOWN_TAG);
    };
    let pinned = pinned.unwrap();
    assert_eq!(pinned.state(), expected.state);
    assert_eq!(
        pinned.first_safe().unwrap().keys().next(),
        expected.first_safe.map(time)
    );
    assert!(
        pinned
            .folders()
            .iter()
            .map(|folder| folder.path.as_str())
            .eq(expected.folders.keys().copied())
    );
    for (folder, cells) in &expected.folders {
        let is_bound = |key: &usize| {
            cells[*key].is_some_and(|cell| cell.starts)
                || (*key > 0 && cells[*key].is_some() != cells[key - 1].is_some())
        };
        for (key, cell) in cells.iter().enumerate() {
            let lookup = pinned.lookup(folder, &time(key).into()).unwrap();
            let since = (0..=key).rfind(is_bound).map_or(Time::MIN.into(), time);
            let times = lookup.validity().times();
            assert_eq!(
                (times.since().into(), times.until().map(Key::Time)),
                (since, (key + 1..cells.len()).find(is_bound).map(time))
            );
            match (lookup, cell) {
                (Lookup::Found(payload, _), Some(cell)) => assert_eq!(
                    payload.hash(),
                    Some(sagrada_conddb::Hash::of(&cell.payload.to_le_bytes()))
                ),
                (Lookup::Gap(_), None) => assert!(cells[..key].iter().any(Option::is_some)),
                (Lookup::BeforeFirst(_), None) => assert!(cells[..key].iter().all(Option::is_none)),
                (lookup, cell) => panic!(
                    "{folder} of {name} at {key} as of {as_of}: {lookup:?}, and not {cell:?}"
                ),
            }
        }
    }
}

/// At each key the first tag with a payload answers, over just the keys where it would again.
fn check_chain(chain: &PinnedTag, links: &[&Tag]) {
    for folder in FOLDERS {
        let layers: Vec<_> = links.iter().map(|tag| tag.folders.get(folder)).collect();
        let Some(keys) = layers.iter().flatten().map(|cells| cells.len()).next() else {
            assert!(chain.find_folder(folder).is_none());
            continue;
        };
        let answer = |key: usize| {
            let mut layers = layers.iter().enumerate();
            layers.find_map(|(link, cells)| Some((link, (*cells)?[key]?)))
        };
        let source = |key| answer(key).map(|(link, _)| link);
        let is_bound = |key: &usize| {
            answer(*key).is_some_and(|(_, cell)| cell.starts)
                || (*key > 0 && source(*key) != source(key - 1))
        };
        let intervals = chain.intervals_by_link(folder, None).unwrap();
        for key in 0..keys {
            let (link, lookup) = chain.answer(folder, &time(key).into()).unwrap();
            let mut listed = intervals
                .iter()
                .filter(|(_, it)| it.since <= time(key) && it.reaches_past(time(key)));
            let listed = listed
                .next()
                .map(|(link, it)| (link.name(), it.since, it.until, it.payload.hash()));
            let until = (key + 1..keys).find(is_bound).map(time);
            assert_eq!(lookup.validity().times().until().map(Key::Time), until);
            let Some((position, cell)) = answer(key) else {
                let has_begun = (0..key).any(|earlier| answer(earlier).is_some());
                assert_eq!(matches!(lookup, Lookup::Gap(_)), has_begun);
                assert!(listed.is_none() && !matches!(lookup, Lookup::Found(..)));
                continue;
            };
            let since = (0..=key).rfind(is_bound).map(time).unwrap();
            let hash = sagrada_conddb::Hash::of(&cell.payload.to_le_bytes());
            let expected = Some((chain.links()[position].name(), since, until, Some(hash)));
            let Lookup::Found(payload, validity) = lookup else {
                panic!("{folder} of {chain} has nothing at {key}");
            };
            let found = (
                link.name(),
                validity.times().since().into(),
                until,
                payload.hash(),
            );
            assert_eq!((Some(found), listed), (expected, expected));
        }
    }
}

fn name(tag: usize) -> String {
    format!("tag{tag}")
}

/// Every revision, by number and by time, alone and in a chain.
fn check_history(database: &Database, model: &Model) {
    for entry in database.log(None).unwrap() {
        let tags = &model.history[entry.revision.number() as usize];
        let tag = (0..3).find(|tag| name(*tag) == entry.tag).unwrap();
        check_answers(
            database,
            &entry.tag,
            AsOf::Revision(entry.revision),
            tags.get(&tag),
        );
        check_answers(
            database,
            &name((tag + 1) % 3),
            AsOf::Time(entry.time),
            tags.get(&((tag + 1) % 3)),
        );
        let order = (tag..tag + 3)
            .map(|tag| tag % 3)
            .filter(|tag| tags.contains_key(tag));
        let (names, links): (Vec<_>, Vec<_>) = order.map(|tag| (name(tag), &tags[&tag])).unzip();
        if let [first, bases @ ..] = &names[..]
            && !bases.is_empty()
        {
            let chain = database.pin_chain(Some(first), bases, entry.revision.into());
            check_chain(&chain.unwrap(), &links);
        }
    }
}

fn run(database: &Database, keys: usize, steps: Vec<(usize, Step)>) {
    let mut model = Model {
        keys,
        history: vec![BTreeMap::new()],
    };
    for (tag, mut step) in steps {
        let mut tags = model.history.last().unwrap().clone();
        if let (
            Step::Write(_, strokes),
            Some(Tag {
                state: TagState::Locked | TagState::Frozen,
                ..
            }),
        ) = (&mut step, tags.get(&tag))
        {
            strokes.truncate(1);
        }
        let (expected, receipt) = (model.after(tag, &step), perform(database, tag, &step, keys));
        assert_eq!(
            receipt.is_ok(),
            expected.is_ok(),
            "{step:?} on {:?} gave {receipt:?}",
            tags.get(&tag)
        );
        let (Ok(expected), Ok(receipt)) = (expected, receipt) else {
            continue;
        };
        assert_eq!(
            receipt.changed,
            expected.as_ref() != tags.get(&tag),
            "{step:?} on {:?}",
            tags.get(&tag)
        );
        if receipt.changed {
            tags.remove(&tag);
            tags.extend(expected.map(|expected| (tag, expected)));
            model.history.push(tags);
            assert_eq!(receipt.revision.number() as usize, model.history.len() - 1);
        }
    }
    check_history(database, &model);
    assert_eq!(database.verify().unwrap().faults, [""; 0]);
}

fn stroke(keys: usize, longest: usize) -> impl Strategy<Value = Stroke> + Clone {
    let end = prop_oneof![4 => (1..=longest).prop_map(End::After), 1 => Just(End::Open), 3 => Just(End::Next)];
    (0..keys, end, prop::option::weighted(0.8, 0..4u32)).prop_map(|(since, end, payload)| Stroke {
        since,
        end,
        payload,
    })
}

fn generate<T: std::fmt::Debug>(strategy: impl Strategy<Value = T>, seed: u64) -> T {
    let mut runner = TestRunner::new(Config {
        rng_seed: RngSeed::Fixed(seed),
        ..Config::default()
    });
    strategy.new_tree(&mut runner).unwrap().current()
}

fn a_database_agrees_with_the_model(scratch: &Scratch) {
    const KEYS: usize = 14;
    let states = vec![
        TagState::Open,
        TagState::Open,
        TagState::Locked,
        TagState::Locked,
        TagState::Frozen,
    ];
    let strokes = prop::collection::vec(stroke(KEYS, 5), 1..4);
    let step = prop_oneof![
        24 => (prop::sample::select(&FOLDERS[..]), strokes).prop_map(|(folder, strokes)| Step::Write(folder, strokes)),
        3 => (0..3usize).prop_map(Step::CloneFrom),
        3 => prop::sample::select(states).prop_map(Step::SetState),
        2 => (0..KEYS).prop_map(Step::SetFirstSafe),
        1 => (0..200usize).prop_map(Step::Revert),
        2 => Just(Step::Delete),
    ];
    run(
        &scratch.create(),
        KEYS,
        generate(prop::collection::vec((0..3usize, step), 1500), 1),
    );
}

/// Folders of three levels of pages, which writes split, empty and refill.
fn large_folders_agree_with_the_model(scratch: &Scratch) {
    const KEYS: usize = 5000;
    let dense = (0..KEYS).map(|since| Stroke {
        since,
        end: End::After(1),
        payload: Some(since as u32),
    });
    let mut steps = vec![(0, Step::Write(FOLDERS[0], dense.collect()))];
    let strokes = generate(prop::collection::vec(stroke(KEYS, 150), 24), 2);
    let (open, closed): (Vec<Stroke>, Vec<Stroke>) = strokes.into_iter().partition(|stroke| {
        stroke.until(KEYS).is_none()
            && (stroke.payload.is_none() || matches!(stroke.end, End::Open))
    });
    steps.extend(
        closed
            .into_iter()
            .chain(open)
            .map(|stroke| (0, Step::Write(FOLDERS[0], vec![stroke]))),
    );
    run(&scratch.create(), KEYS, steps);
}
