//! The declaration of a CCDB table. CCDB does not hold cells to their columns' types.

use std::sync::Arc;

use sagrada_payload::Stored;

use super::catalog::{Column, TypeTable};
use super::keys;
use super::vault::{Vault, integer, number};
use crate::{ColumnType, Declaration};

/// One that all of `vaults` fit.
pub(super) fn declaration(
    table: &TypeTable,
    columns: &[Column],
    vaults: &[Vault],
    warnings: &mut Vec<String>,
) -> Declaration {
    let mut types: Vec<_> = columns.iter().map(Column::stated_type).collect();
    let mut misfits = vec![None; columns.len()];
    for vault in vaults {
        for (cell, position) in vault.cells().zip((0..columns.len()).cycle()) {
            while !fits(&cell, types[position]) {
                types[position] = wider(types[position]);
                misfits[position] = Some((cell.to_string(), vault.assignment));
            }
        }
    }
    let mut declaration = Declaration::default().with_description(&table.comment);
    for ((column, column_type), misfit) in columns.iter().zip(types).zip(misfits) {
        declaration = declaration.column(&column.name, column_type);
        if let Some((cell, assignment)) = misfit.filter(|(cell, _)| !column.is_flag(cell)) {
            warnings.push(format!(
                "{}: the {} column `{}` has `{cell}` in assignment {assignment}, so it is declared as {column_type}",
                table.path, column.type_name, column.name
            ));
        }
    }
    match keys::find(&declaration.columns, vaults) {
        Ok(keys) if keys.is_empty() => declaration,
        Ok(keys) => declaration.with_keys(keys),
        Err(repeat) => {
            declare_no_keys(&mut declaration, &table.path, &repeat, warnings);
            declaration
        }
    }
}

/// A table that declares nothing of keys is still held to columns that are named like channels,
/// wherever they stand. Where a payload repeats those, this declares that there are no keys.
pub(super) fn allow_repeats(
    declaration: &mut Declaration,
    folder: &str,
    (bytes, media_type): (&Arc<[u8]>, &str),
    warnings: &mut Vec<String>,
) {
    let stored = Stored {
        folder,
        name: folder,
        media_type,
        bytes,
        declaration: Some(declaration),
    };
    if declaration.keys.is_none()
        && let Err(repeat) = stored.check(&drop)
    {
        declare_no_keys(declaration, folder, repeat.message(), warnings);
    }
}

fn declare_no_keys(
    declaration: &mut Declaration,
    path: &str,
    reason: &str,
    warnings: &mut Vec<String>,
) {
    warnings.push(format!("{path} is declared with no keys: {reason}"));
    declaration.keys = Some(Vec::new());
}

impl Column {
    fn stated_type(&self) -> ColumnType {
        match self.type_name.as_str() {
            "int" | "uint" | "long" | "ulong" | "bool" => ColumnType::Integer,
            "double" => ColumnType::Number,
            _ => ColumnType::Text,
        }
    }

    /// CCDB takes these words as well as 0 and 1.
    fn is_flag(&self, cell: &str) -> bool {
        self.type_name == "bool" && ["true", "false"].contains(&cell.to_lowercase().as_str())
    }
}

fn fits(cell: &str, column_type: ColumnType) -> bool {
    match column_type {
        ColumnType::Integer => integer(cell).is_some(),
        ColumnType::Number => number(cell).is_some(),
        _ => true,
    }
}

fn wider(column_type: ColumnType) -> ColumnType {
    match column_type {
        ColumnType::Integer => ColumnType::Number,
        _ => ColumnType::Text,
    }
}
