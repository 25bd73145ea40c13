//! `sagrada show`

use std::io::{self, Write};

use sagrada_detdesc::Table;
use sagrada_store::Derived;
use sagrada_text::Result;
use serde_json::Value;

use crate::cli::db::wrong_usage;
use crate::cli::detector::{DetectorArgs, optional_detector};
use crate::cli::output::{Format, Output, row};

#[derive(clap::Args)]
#[command(mut_args(optional_detector))]
#[command(override_usage = "sagrada show [DETECTOR] PATH [OPTIONS]")]
pub(crate) struct Show {
    #[command(flatten)]
    detector: DetectorArgs,

    /// The object's path in the store
    path: Option<String>,
}

impl Show {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let (detector, Some(path)) = self.detector.and_path(self.path.as_deref()) else {
            wrong_usage("name a DETECTOR, or a database with `--db`; and the PATH of an object");
        };
        detector.warn_of_world();
        let (description, table) = detector.with_snapshot(|snapshot| {
            let description = snapshot.describe(&path, !detector.nominal)?;
            let table = description
                .get("table")
                .map(|_| snapshot.get(&Derived::table(&path)));
            Ok((description, table.transpose()?))
        })?;
        match output.format() {
            Format::Json => output.write(|out| writeln!(out, "{description:#}")),
            Format::Table => match table {
                Some(table) => print_table(output, description, &table),
                None => output.write(|out| write_outline(out, &description, 0)),
            },
            Format::Tsv => {
                let mut rows = Vec::new();
                flatten("", &description, &mut rows);
                output.table(&["name", "value"], rows)
            }
        }
    }
}

/// Its columns are printed below the rest, side by side.
fn print_table(output: &Output, mut description: Value, table: &Table) -> Result<()> {
    let columns: Vec<_> = table.names().collect();
    description["parameters"] = Value::Object(Default::default());
    if let Some(summary) = description["table"].as_object_mut() {
        summary.retain(|name, value| name != "columns" && *value != Value::Array(Vec::new()));
    }
    output.write(|out| write_outline(out, &description, 0).and_then(|()| writeln!(out)))?;
    let cells = |row| table.shown_row(row).into_iter().map(Value::from).collect();
    output.table(&columns, (0..table.row_count()).map(cells))
}

/// The members of an object, or the items of a list that holds objects.
fn members(value: &Value) -> Option<Vec<(String, &Value)>> {
    match value {
        Value::Object(members) => Some(
            members
                .iter()
                .map(|(name, member)| (name.clone(), member))
                .collect(),
        ),
        Value::Array(items) if items.iter().any(Value::is_object) => Some(
            items
                .iter()
                .enumerate()
                .map(|(index, item)| (index.to_string(), item))
                .collect(),
        ),
        _ => None,
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => text.replace(char::is_control, " "),
        Value::Array(items) if !items.iter().any(Value::is_array) => {
            items.iter().map(inline).collect::<Vec<_>>().join(" ")
        }
        other => other.to_string(),
    }
}

fn write_outline(out: &mut dyn Write, value: &Value, indent: usize) -> io::Result<()> {
    let members_here = members(value).unwrap_or_default();
    let width = members_here
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
        .unwrap_or(0);
    for (name, member) in members_here {
        match members(member) {
            Some(inner) if inner.is_empty() => {}
            Some(_) => {
                writeln!(out, "{:indent$}{name}", "")?;
                write_outline(out, member, indent + 2)?;
            }
            None => writeln!(out, "{:indent$}{name:width$}  {}", "", inline(member))?,
        }
    }
    Ok(())
}

fn flatten(name: &str, value: &Value, rows: &mut Vec<Vec<Value>>) {
    match members(value) {
        Some(members) => {
            let separator = if name.is_empty() { "" } else { "." };
            members.into_iter().for_each(|(inner, member)| {
                flatten(&format!("{name}{separator}{inner}"), member, rows)
            });
        }
        None => rows.push(row![name, inline(value)]),
    }
}
