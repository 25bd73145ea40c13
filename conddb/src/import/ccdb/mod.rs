//! The SQLite files of JLab's CCDB. Each table becomes a folder of CSV payloads, keyed by run.
//!
//! Of a variation's assignments whose range has the run, the one with the highest id holds. Where it
//! has none, its parent is asked (CCDB, `SQLiteDataProvider::GetAssignmentShort`). The tables
//! `users` and `logs` are never read.

mod catalog;
mod keys;
mod shape;
mod vault;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use sagrada_text::Result;

use super::precedence::last_wins;
use super::{Import, ImportOptions};
use crate::model::counted;
use crate::sql::connection::{Connection, params};
use crate::{AsOf, FolderKind, Interval, Key, Run, Span};
use catalog::{Column, TypeTable, Variation};
use vault::Vault;

/// The tables by which a file is recognised.
pub(super) const TABLES: [&str; 3] = ["typeTables", "assignments", "constantSets"];
const DEFAULT_VARIATION: &str = "default";
/// The last run of a range that has no end.
const OPEN_END: i64 = i32::MAX as i64;

/// One set of constants over a range of runs.
struct Assignment {
    id: i64,
    constant_set: i64,
    runs: Span<Key>,
}

pub(super) fn read(file: &mut Connection, options: &ImportOptions) -> Result<Import> {
    let name = options.from_tag.as_deref().unwrap_or(DEFAULT_VARIATION);
    let lineage = catalog::lineage(file, name)?;
    let names: Vec<_> = lineage.iter().map(|one| one.name.as_str()).collect();
    let mut import = Import::of(format!(
        "the CCDB file {} in the variation {}",
        file.address().shown,
        names.join(" over ")
    ));
    let mut seconds = None;
    if let AsOf::Time(time) = options.as_of {
        seconds = Some(time.nanos().div_euclid(1_000_000_000));
        import.source += &format!(" as of {}", time.to_iso());
        import
            .notes
            .push("the file's times have no zone, and are taken as UTC".to_owned());
    }
    let mut assignments = assignments_by_table(file, &lineage, seconds, &mut import.skipped)?;
    let mut unassigned = Vec::new();
    for table in catalog::tables(file, &mut import.skipped)? {
        match assignments.remove(&table.id) {
            Some(own) => add_table(file, &table, &own, &mut import)
                .map_err(|error| error.with_note(format!("in the CCDB table {}", table.path)))?,
            None => unassigned.push(table.path),
        }
    }
    if !unassigned.is_empty() {
        let count = counted(unassigned.len(), "table");
        import.skipped.push(format!(
            "{count} with no assignment: {}",
            unassigned.join(", ")
        ));
    }
    let lost = assignments.into_values().flatten();
    import
        .skipped
        .extend(lost.map(|one| format!("the assignment {}: its table is not imported", one.id)));
    Ok(import)
}

/// The assignments of each table's id, the weakest first. With `seconds` since 1970, only those that
/// had been made by then.
fn assignments_by_table(
    file: &mut Connection,
    lineage: &[Variation],
    seconds: Option<i64>,
    skipped: &mut Vec<String>,
) -> Result<BTreeMap<i64, Vec<Assignment>>> {
    let sql =
        "SELECT assignments.id, constantSetId, constantTypeId, runMin, runMax FROM assignments
               LEFT JOIN constantSets ON constantSets.id = constantSetId
               LEFT JOIN runRanges ON runRanges.id = runRangeId
               WHERE variationId = $1
                 AND ($2 IS NULL OR assignments.created <= datetime($2, 'unixepoch'))
               ORDER BY assignments.id";
    let mut by_table: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for variation in lineage.iter().rev() {
        file.all(sql, &params![variation.id, seconds], |row| {
            let (id, constant_set) = (row.get(0)?, row.get(1)?);
            let bounds = row.get::<Option<i64>>(3)?.zip(row.get(4)?);
            match (row.get::<Option<i64>>(2)?, bounds.and_then(run_range)) {
                (Some(table), Some(runs)) => {
                    by_table.entry(table).or_default().push(Assignment {
                        id,
                        constant_set,
                        runs,
                    });
                }
                (None, _) => {
                    skipped.push(format!("the assignment {id}: its constants are missing"))
                }
                (_, None) => skipped.push(format!("the assignment {id}: it holds for no run")),
            }
            Ok(())
        })?;
    }
    Ok(by_table)
}

/// Both ends are included.
fn run_range((first, last): (i64, i64)) -> Option<Span<Key>> {
    let start_of = |run| Run::new(run, 0).map(Key::Run);
    let until = match last {
        OPEN_END.. => None,
        _ => Some(start_of(last + 1)?),
    };
    Span::new(start_of(first.max(0))?, until)
}

fn add_table(
    file: &mut Connection,
    table: &TypeTable,
    assignments: &[Assignment],
    import: &mut Import,
) -> Result<()> {
    let columns = catalog::columns(file, table, &mut import.warnings)?;
    let pieces = last_wins(assignments.iter().map(|one| (one.runs, one)));
    let in_force = pieces.iter().map(|(_, assignment)| *assignment);
    let vaults = read_vaults(file, table, &columns, in_force, import)?;
    if vaults.is_empty() {
        return Ok(());
    }
    let mut declaration = shape::declaration(table, &columns, &vaults, &mut import.warnings);
    let mut payloads = HashMap::new();
    for vault in &vaults {
        let (bytes, media_type) = vault.payload(&table.path, &declaration, &mut import.notes);
        shape::allow_repeats(
            &mut declaration,
            &table.path,
            (&bytes, media_type),
            &mut import.warnings,
        );
        payloads.insert(vault.constant_set, import.batch.store(&bytes, media_type)?);
    }
    let interval = |(runs, assignment): &(Span<Key>, &Assignment)| {
        let payload = payloads.get(&assignment.constant_set)?.clone();
        Some(Interval::new(runs.since(), runs.until(), payload))
    };
    let intervals = pieces.iter().filter_map(interval).collect();
    import.batch.declare(&table.path, &declaration)?;
    import.add(&table.path, FolderKind::Run, intervals)
}

/// The constants of the assignments, each set once, less those that are no rectangle of cells.
fn read_vaults<'a>(
    file: &mut Connection,
    table: &TypeTable,
    columns: &[Column],
    assignments: impl Iterator<Item = &'a Assignment>,
    import: &mut Import,
) -> Result<Vec<Vault>> {
    let (mut vaults, mut seen) = (Vec::new(), BTreeSet::new());
    for assignment in assignments.filter(|one| seen.insert(one.constant_set)) {
        let sql = "SELECT coalesce(vault, '') FROM constantSets WHERE id = $1";
        let text = file.one(sql, &params![assignment.constant_set], |row| {
            catalog::text(row, 0)
        })?;
        let vault = Vault::new(assignment, text.unwrap_or_default(), columns.len());
        let place = format!("{}, assignment {}", table.path, assignment.id);
        match vault.row_count() {
            Some(rows) if i64::try_from(rows) == Ok(table.rows) => vaults.push(vault),
            Some(rows) => {
                let (rows, stated) = (counted(rows, "row"), table.rows);
                import.warnings.push(format!(
                    "{place}: it has {rows}, and its table states {stated}"
                ));
                vaults.push(vault);
            }
            // What it covers would be a wrong answer, so its runs stay a gap.
            None => import.skipped.push(format!(
                "{place}: {} are no whole rows of {}, so its runs get no payload",
                counted(vault.cells().count(), "cell"),
                counted(columns.len(), "column")
            )),
        }
    }
    Ok(vaults)
}
