//! Alignable entries, which become detector elements.

use std::sync::Arc;

use foldhash::HashMap;
use sagrada_detdesc::{Description, LogicalVolume, Parameters, Value};
use sagrada_text::{Error, Result};

use crate::errors;
use crate::matrices::matrix_of;
use crate::members::Members;
use crate::remarks::Remarks;
use crate::volumes::store_name;

/// Adds an element for each `TGeoPNEntry` of a manager. Their paths start with `top_volume`.
pub(crate) fn add_alignables(
    description: &mut Description,
    manager: &Members,
    top_volume: &str,
    warnings: &mut Remarks,
) -> Result<()> {
    let Some(world) = description.world().cloned() else {
        return Ok(());
    };
    let top_node = format!("{}_1", top_volume.trim_start_matches('/'));
    let (ids, mut nodes) = (numeric_ids(manager), NodesByName::default());
    for (index, link) in manager.object.items_of("fHashPNE")?.into_iter().enumerate() {
        let entry = Members::read(link, manager.unit)?;
        let (name, path) = (entry.name(), entry.object.text("fTitle"));
        let path = path.trim_matches('/');
        let below_top = path.strip_prefix(&top_node);
        let Some(replicas) = below_top.and_then(|path| nodes.follow(&world, path)) else {
            let message = "a path leads to no placement, so there is no element";
            let warning = Error::new(errors::UNKNOWN_PLACEMENT, message)
                .with_hint("ROOT cannot align it either; `--element` makes elements by pattern");
            warnings.add(warning, "alignable name", &name);
            continue;
        };
        let mut parameters = Parameters::default();
        if let Some(id) = ids.get(&(index as i64)) {
            parameters.insert("id", Value::Int(*id));
        }
        if entry.object.has("fMatrix") {
            let rows = matrix_of(&entry, "fMatrix")?.to_rows();
            parameters.insert("matrix", Value::Doubles(rows.into()));
        }
        description.add_named_element(&store_name(&name), &replicas, parameters)?;
    }
    Ok(())
}

/// By the index of the entry.
fn numeric_ids(manager: &Members) -> HashMap<i64, i64> {
    let [indices, ids] = ["fValuePNEId", "fKeyPNEId"].map(|member| manager.object.ints(member));
    let count = manager.object.int("fNPNEId") as usize;
    indices.into_iter().zip(ids).take(count).collect()
}

/// For each volume that a path has led through, the first replica of each name.
#[derive(Default)]
struct NodesByName<'a>(HashMap<*const LogicalVolume, HashMap<&'a str, usize>>);

impl<'a> NodesByName<'a> {
    /// The replica numbers of a path in which each name follows a `/`.
    fn follow(&mut self, mut mother: &'a Arc<LogicalVolume>, path: &str) -> Option<Vec<usize>> {
        let mut names = path.split('/');
        names.next().filter(|rest_of_top| rest_of_top.is_empty())?;
        let mut replicas = Vec::new();
        for name in names {
            let by_name = self.0.entry(Arc::as_ptr(mother)).or_insert_with(|| {
                let placements = mother.placements.iter().enumerate().rev();
                placements
                    .map(|(replica, node)| (&*node.name, replica))
                    .collect()
            });
            let replica = *by_name.get(name)?;
            replicas.push(replica);
            mother = &mother.placements[replica].volume;
        }
        Some(replicas)
    }
}
