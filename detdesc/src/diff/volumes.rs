//! Comparing volumes, and whole trees of them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::{Value, json};

use super::{Change, Difference, of_materials, of_matrices, shapes, stem, values};
use crate::{Geometry, LogicalVolume, Placement};

/// Dimensions that differ by less, in mm or radian, are equal.
const MIN_DIMENSION: f64 = 1e-9;

/// The differences between two volume trees and their materials, from the worlds down.
///
/// Volumes are paired by where they are placed, so neither tree need be in a store.
pub fn of_geometries(old: &Geometry, new: &Geometry) -> Vec<Difference> {
    let (mut found, mut volumes, mut materials) = (Vec::new(), HashSet::new(), HashSet::new());
    let mut waiting = vec![(old.world(), new.world())];
    while let Some((old, new)) = waiting.pop() {
        if Arc::ptr_eq(old, new) || !volumes.insert((Arc::as_ptr(old), Arc::as_ptr(new))) {
            continue;
        }
        found.extend(of_volumes(&old.path, old, new));
        if let Some((old, new)) = old.body.as_ref().zip(new.body.as_ref())
            && let (old, new) = (&old.material, &new.material)
            && stem(&old.path) == stem(&new.path)
            && materials.insert((Arc::as_ptr(old), Arc::as_ptr(new)))
        {
            found.extend(of_materials(&old.path, old, new));
        }
        let both = pairs(old, new)
            .into_iter()
            .filter_map(|(old, new)| old.zip(new));
        let alike = both.filter(|(old, new)| stem(&old.1.volume.path) == stem(&new.1.volume.path));
        waiting.extend(alike.map(|(old, new)| (&old.1.volume, &new.1.volume)));
    }
    found.sort();
    found.dedup();
    found
}

pub(super) fn of_volumes(path: &str, old: &LogicalVolume, new: &LogicalVolume) -> Vec<Difference> {
    let mut found = Vec::new();
    if std::ptr::eq(old, new) {
        return found;
    }
    let mut add = |change, describe: fn(&LogicalVolume) -> Value| {
        let details = values::differences_beyond(&describe(old), &describe(new), MIN_DIMENSION);
        found.extend(
            details
                .into_iter()
                .map(|detail| Difference::new(path, change, detail)),
        );
    };
    if old.body.as_ref().map(|body| body.solid.shape())
        != new.body.as_ref().map(|body| body.solid.shape())
    {
        add(Change::Shape, |volume| {
            volume
                .body
                .as_ref()
                .map_or("assembly".into(), |body| shapes::canonical(&body.solid))
        });
    }
    add(Change::Material, |volume| {
        json!(volume.body.as_ref().map(|body| stem(&body.material.path)))
    });
    add(Change::Changed, |volume| {
        let simulated = volume
            .body
            .as_ref()
            .map(|_| (&volume.sensitive_detector, &volume.magnetic_field));
        let (detector, field) = simulated.unwrap_or((&None, &None));
        json!({
            "sensitive detector": detector,
            "magnetic field": field,
            "auxiliary": volume.auxiliary,
        })
    });

    let pairs = pairs(old, new);
    let kept = pairs.iter().filter_map(|(old, new)| old.and(*new));
    if !kept.is_sorted_by_key(|(replica, _)| replica) {
        found.push(Difference::new(
            path,
            Change::Changed,
            "its daughters are in another order",
        ));
    }
    found.extend(
        pairs
            .into_iter()
            .flat_map(|(old, new)| of_placements(path, old, new)),
    );
    found
}

/// A replica number and its placement.
type Daughter<'a> = Option<(usize, &'a Placement)>;

fn of_placements(mother: &str, old: Daughter, new: Daughter) -> Vec<Difference> {
    let path = |placement: &Placement| format!("{mother}#{}", placement.name);
    let alone = |change, placement: &Placement| {
        vec![Difference::new(
            &path(placement),
            change,
            format!("a placement of {}", placement.volume.path),
        )]
    };
    match (old, new) {
        (Some((_, old)), Some((_, new))) => {
            let [before, after] = [old, new].map(|placement| stem(&placement.volume.path));
            let replaced = (before != after).then(|| {
                Difference::new(
                    &path(old),
                    Change::Changed,
                    format!("volume: {before} -> {after}"),
                )
            });
            let marked = (old.may_overlap != new.may_overlap).then(|| {
                let detail = format!("may overlap: {} -> {}", old.may_overlap, new.may_overlap);
                Difference::new(&path(old), Change::Changed, detail)
            });
            replaced
                .into_iter()
                .chain(marked)
                .chain(of_matrices(&path(old), &old.transform, &new.transform))
                .collect()
        }
        (Some((_, old)), None) => alone(Change::Removed, old),
        (None, Some((_, new))) => alone(Change::Added, new),
        (None, None) => Vec::new(),
    }
}

/// The daughters of one name side by side, in the old order, and then the new ones.
fn pairs<'a>(old: &'a LogicalVolume, new: &'a LogicalVolume) -> Vec<(Daughter<'a>, Daughter<'a>)> {
    let mut unpaired: HashMap<&str, Vec<_>> = HashMap::new();
    for (replica, placement) in new.placements.iter().enumerate().rev() {
        unpaired
            .entry(&placement.name)
            .or_default()
            .push((replica, placement));
    }
    let partner = |daughter: (usize, &'a Placement)| {
        (
            Some(daughter),
            unpaired.get_mut(&*daughter.1.name).and_then(Vec::pop),
        )
    };
    let mut pairs: Vec<_> = old.placements.iter().enumerate().map(partner).collect();
    let mut added: Vec<_> = unpaired.into_values().flatten().collect();
    added.sort_by_key(|(replica, _)| *replica);
    pairs.extend(added.into_iter().map(|daughter| (None, Some(daughter))));
    pairs
}
