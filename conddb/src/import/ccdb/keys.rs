//! The key columns of a CCDB table. CCDB has none, but its tables start with a channel's address.

use std::borrow::Cow;
use std::collections::HashSet;

use super::vault::{Vault, integer};
use crate::ColumnType;

/// No address has more parts.
const MAX_KEYS: usize = 8;
/// Names of columns that may complete an address. So may one that ends in `_id`.
const LAST_PARTS: [&str; 16] = [
    "block",
    "ch",
    "chan",
    "channel",
    "component",
    "counter",
    "crystal",
    "id",
    "index",
    "name",
    "paddle",
    "pmt",
    "straw",
    "strip",
    "tile",
    "wire",
];
/// Names of its other parts.
const OTHER_PARTS: [&str; 21] = [
    "col",
    "column",
    "crate",
    "end",
    "layer",
    "lr",
    "module",
    "order",
    "package",
    "panel",
    "plane",
    "region",
    "ring",
    "roc",
    "row",
    "sec",
    "sector",
    "side",
    "slot",
    "superlayer",
    "view",
];

/// A cell of a key, as it compares: `07` and `7` are one integer.
#[derive(PartialEq, Eq, Hash)]
enum KeyCell<'a> {
    Integer(Option<i128>),
    Text(Cow<'a, str>),
}

/// The leading columns that are an address and tell the rows of every vault apart; none if the
/// table starts with no address. The error says which address is repeated.
pub(super) fn find(
    columns: &[(String, ColumnType)],
    vaults: &[Vault],
) -> Result<Vec<String>, String> {
    let address: Vec<_> = columns
        .iter()
        .take(MAX_KEYS)
        .take_while(|(_, column_type)| *column_type != ColumnType::Number)
        .map(|(name, _)| name.to_lowercase())
        .take_while(|name| {
            is_id(name) || LAST_PARTS.contains(&&**name) || OTHER_PARTS.contains(&&**name)
        })
        .collect();
    // In `crate slot chan sector layer component`, the first address is the key of the second.
    let is_complete = |length: &usize| match (address[length - 1].as_str(), address.get(*length)) {
        (_, None) => true,
        (last, Some(next)) => LAST_PARTS.contains(&last) || (is_id(last) && !is_id(next)),
    };
    let mut outcome = Ok(Vec::new());
    for length in (1..=address.len()).filter(is_complete) {
        let keys = &columns[..length];
        match vaults.iter().find_map(|vault| first_repeat(keys, vault)) {
            Some(repeat) => outcome = Err(repeat),
            None => return Ok(keys.iter().map(|(name, _)| name.clone()).collect()),
        }
    }
    outcome
}

fn is_id(name: &str) -> bool {
    name.ends_with("_id")
}

fn first_repeat(keys: &[(String, ColumnType)], vault: &Vault) -> Option<String> {
    let mut seen = HashSet::new();
    let repeated = vault.rows().find(|row| {
        let cells = row
            .iter()
            .zip(keys)
            .map(|(cell, (_, column_type))| match column_type {
                ColumnType::Integer => KeyCell::Integer(integer(cell)),
                _ => KeyCell::Text(cell.clone()),
            });
        !seen.insert(cells.collect::<Vec<_>>())
    })?;
    let parts = keys.iter().zip(repeated);
    let parts: Vec<_> = parts
        .map(|((name, _), cell)| format!("{name}={cell}"))
        .collect();
    Some(format!(
        "assignment {} has two rows with {}",
        vault.assignment,
        parts.join(",")
    ))
}
