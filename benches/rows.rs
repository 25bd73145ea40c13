//! A row of a table by its key, beside a plain `HashMap`.

use std::collections::HashMap;
use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use sagrada::conditions::{AsOf, Batch, Database};
use sagrada::{Derived, Detector, Point, Table};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const PASSES: usize = 5;
const LOOKUPS: usize = 2_000_000;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Outcome {
    for channels in [1_000, 1_000_000] {
        let table = stored_table(channels)?;
        // A large prime visits the rows in no order that a cache could foresee.
        let rows: Vec<_> = (0..LOOKUPS).map(|step| step * 611_953 % channels).collect();

        let plain: HashMap<_, _> = (0..channels).map(|row| (channel(row), row)).collect();
        let keys: Vec<_> = rows.iter().copied().map(channel).collect();
        let theirs = per_lookup(&keys, |key| plain.get(&key).copied());
        let ours = per_lookup(&keys, |key| table.find(key).ok().flatten());
        report(&format!("{channels} rows, by one integer"), ours, theirs);

        let plain: HashMap<_, _> = (0..channels).map(|row| (address(row), row)).collect();
        let keys: Vec<_> = rows.iter().copied().map(address).collect();
        let theirs = per_lookup(&keys, |key| plain.get(&key).copied());
        let ours = per_lookup(&keys, |key| table.find(key).ok().flatten());
        report(&format!("{channels} rows, by three"), ours, theirs);
    }
    Ok(())
}

/// Sparse, as the ids of electronics are.
fn channel(row: usize) -> i64 {
    0x1880_0000 + 37 * row as i64
}

fn address(row: usize) -> (i64, i64, i64) {
    let row = row as i64;
    (row / 10_000, row / 100 % 100, row % 100)
}

fn stored_table(channels: usize) -> Outcome<std::sync::Arc<Table>> {
    let line = |row| {
        let (sector, layer, strip) = address(row);
        format!("{sector},{layer},{strip},{},2.5\n", channel(row))
    };
    let text = "sector,layer,strip,channel,gain\n".to_owned()
        + &(0..channels).map(line).collect::<String>();
    let mut batch = Batch::new();
    let payload = batch.store(text.as_bytes(), "text/csv")?;
    batch.put_timeless("/dd/Gains", payload)?;

    let scratch = tempfile::tempdir()?;
    let database = Database::open_or_create(&scratch.path().join("c.db").display().to_string())?;
    database.writer("main").commit(&batch)?;
    let detector = Detector::without_geometry().tag(database.pin("main", AsOf::Latest)?);
    Ok(detector
        .open()?
        .at(Point::default())
        .get(&Derived::table("/dd/Gains"))?)
}

/// The least time for one, in ns. Every key must be found.
fn per_lookup<Key: Copy>(keys: &[Key], find: impl Fn(Key) -> Option<usize>) -> f64 {
    let pass = |_| {
        let start = Instant::now();
        let found = keys.iter().filter_map(|key| black_box(find(*key))).count();
        assert_eq!(found, keys.len());
        1e9 * start.elapsed().as_secs_f64() / keys.len() as f64
    };
    (0..PASSES).map(pass).fold(f64::MAX, f64::min)
}

fn report(what: &str, ours: f64, theirs: f64) {
    let ratio = ours / theirs;
    println!("{what}: {ours:.1} ns, a HashMap {theirs:.1} ns; ratio {ratio:.2}");
}
