//! Checking, before the first event, that everything which is read is written first.

use sagrada_text::{Error, Result};

use super::application::Application;
use super::results::{protect_inputs, require_database};
use crate::component::{Plan, Slot, SlotUse, no_detector};
use crate::errors;

/// Ties the slots that nothing writes to the input's columns, and returns every mistake.
pub(super) fn connect(plan: &mut Plan, application: &mut Application) -> Vec<Error> {
    for (path, slot) in &mut plan.slots {
        let is_written = !slot.writers.is_empty() && slot.on_demand.is_none();
        let offered = plan
            .offered
            .get(path)
            .filter(|_| !is_written && !slot.readers.is_empty());
        slot.column = offered.map(|(row, field)| (*row, field.name().clone()));
    }
    let mut checks = vec![
        application.selection.read_columns_of(plan),
        has_detector(plan, application),
    ];
    checks.push(protect_inputs(plan, application));
    checks.extend(
        plan.tags
            .iter()
            .map(|tag| require_database(tag, application)),
    );
    for (path, slot) in &plan.slots {
        checks.extend([has_one_writer(path, slot), has_one_type(path, slot)]);
        let readers = slot.readers.iter().filter(|reader| !reader.is_probe);
        checks.extend(readers.map(|reader| is_served(plan, application, path, reader)));
    }
    checks.into_iter().filter_map(Result::err).collect()
}

/// Gives the events every column of the input, although no component reads it.
pub(super) fn connect_all_columns(plan: &mut Plan, application: &mut Application) -> Result<()> {
    for (path, (row, field)) in &plan.offered.columns {
        if !plan.slots.contains_key(path) && !plan.offered.is_key(field.name()) {
            plan.slots.entry(path.clone()).or_default().column = Some((*row, field.name().clone()));
        }
    }
    application.selection.read_columns_of(plan)
}

fn has_detector(plan: &Plan, application: &Application) -> Result<()> {
    match (plan.conditions.first(), application.detector.current()) {
        (Some(condition), None) => {
            Err(no_detector().with_note(format!("`{}` needs conditions", condition.needed_by)))
        }
        _ => Ok(()),
    }
}

fn has_one_writer(path: &str, slot: &Slot) -> Result<()> {
    let [first, second, ..] = &slot.writers[..] else {
        return Ok(());
    };
    let message = format!(
        "both `{}` and `{}` write {path}",
        first.property, second.property
    );
    Err(second
        .error(errors::TWO_WRITERS, message)
        .with_hint("give one of them another path"))
}

fn has_one_type(path: &str, slot: &Slot) -> Result<()> {
    let uses = slot.writers.iter().chain(&slot.readers);
    let mut typed = uses.filter_map(|declared| Some((declared, declared.object_type?)));
    let Some((first, (expected, first_name))) = typed.next() else {
        return Ok(());
    };
    let Some((other, (_, other_name))) = typed.find(|(_, (found, _))| *found != expected) else {
        return Ok(());
    };
    let message = format!(
        "{path} is a `{first_name}` to `{}`, and a `{other_name}` to `{}`",
        first.property, other.property
    );
    Err(other
        .error(errors::TYPE_MISMATCH, message)
        .with_hint("correct one of the two paths"))
}

fn is_served(plan: &Plan, application: &Application, path: &str, reader: &SlotUse) -> Result<()> {
    let slot = &plan.slots[path];
    if slot.column.is_some() && reader.object_type.is_some() && slot.codec().is_none() {
        let message = format!(
            "`{}` reads {path} from a file, but its converter is transient",
            reader.property
        );
        return Err(reader
            .error(errors::CONVERSION, message)
            .with_hint("give it one with `Converter::via`"));
    }
    if slot.column.is_some() || slot.on_demand.is_some() {
        return Ok(());
    }
    let Some(writer) = slot.writers.first() else {
        if let Some(why) = plan.offered.unreadable.get(path) {
            return Err(why
                .clone()
                .with_note(format!("`{}` reads it", reader.property)));
        }
        let known = plan.available_paths();
        let error = reader.error(
            errors::MISSING_INPUT,
            format!("`{}` reads {path}, which nothing writes", reader.property),
        );
        let error = match application.selection.lacks(path) {
            Some(lack) => error
                .with_note(lack.message())
                .with_hint(lack.hint().unwrap_or_default()),
            None => error.with_hint("add the algorithm that writes it, or correct the path"),
        };
        return Err(error.suggesting(path, known.iter().map(String::as_str)));
    };
    if comes_in_time(plan, writer, reader) {
        return Ok(());
    }
    let message = format!(
        "`{}` reads {path} before `{}` writes it",
        reader.property, writer.property
    );
    Err(reader
        .error(errors::WRONG_ORDER, message)
        .with_hint("list the writer first, or put it in `DataOnDemandSvc.AlgMap`"))
}

/// Nodes are numbered in the order in which they first run. A parent may read its members' outputs.
fn comes_in_time(plan: &Plan, writer: &SlotUse, reader: &SlotUse) -> bool {
    let (Some(writing), Some(reading)) = (writer.node, reader.node) else {
        return true;
    };
    let owner = |declared: &SlotUse| {
        declared
            .property
            .rsplit_once('.')
            .map(|(owner, _)| owner.to_owned())
    };
    // An algorithm and its tools may pass objects to each other.
    if writing == reading {
        return owner(writer) != owner(reader);
    }
    writing < plan.nodes[reading].family.end
}
