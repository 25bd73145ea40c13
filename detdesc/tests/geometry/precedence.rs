//! Which of several daughters has a point: the first, the last, or the one with the best claim.

use std::sync::Arc;

use glam::DVec3;
use sagrada_detdesc::*;

use crate::random::{Random, cuboid, volume};
use crate::textbook;

/// A way down the tree, and whether it has an ordinary placement.
type Branch = (Vec<usize>, bool);

/// Geant3's rule, by trying every daughter: the first branch that reaches an ordinary placement,
/// and else the first of the deepest.
fn best_branch(mother: &LogicalVolume, point: DVec3, winner: OverlapWinner) -> Branch {
    let mut branches = Vec::new();
    for (replica, placement) in mother.placements.iter().enumerate() {
        let local = textbook::local(&placement.transform, point);
        if textbook::contains(&placement.volume.body.as_ref().unwrap().solid, local) {
            let (below, is_ordinary) = best_branch(&placement.volume, local, winner);
            let way = [vec![replica], below].concat();
            branches.push((way, is_ordinary || !placement.may_overlap));
        }
    }
    if winner == OverlapWinner::Last {
        branches.reverse();
    }
    let deepest = branches.iter().map(|(way, _)| way.len()).max();
    let ordinary = branches.iter().find(|(_, is_ordinary)| *is_ordinary);
    let best = ordinary.or(branches.iter().find(|(way, _)| Some(way.len()) == deepest));
    best.cloned().unwrap_or_default()
}

/// Boxes within boxes, all crowded, of which this share may overlap.
fn crowd(random: &mut Random, levels: u32, yielding_share: f64) -> Arc<LogicalVolume> {
    let size = 4.0 * 1.5_f64.powi(levels as i32);
    let count = if levels == 0 { 0 } else { 4 };
    let daughter = |_| {
        let inner = crowd(random, levels - 1, yielding_share);
        (inner, random.transform(0.3 * size))
    };
    let daughters = (0..count).map(daughter).collect();
    let name = format!("lv{}", random.below(1 << 30));
    let mut mother = Arc::unwrap_or_clone(volume(&name, Some(cuboid([size; 3])), daughters));
    for placement in &mut mother.placements {
        placement.may_overlap = random.between(0.0, 1.0) < yielding_share;
    }
    Arc::new(mother)
}

fn check(world: &Arc<LogicalVolume>, winner: OverlapWinner, random: &mut Random) {
    let navigator =
        Navigator::with_overlap_winner(Geometry::new(world.clone(), &[]).unwrap(), winner);
    for _ in 0..30 {
        let (start, end) = (random.point(6.0), random.point(6.0));
        navigator.trace(start.into(), end.into(), |part, volume| {
            for distance in [part.start + 1e-7, part.end - 1e-7] {
                let point = start.move_towards(end, distance);
                let found = navigator.locate(point.into()).unwrap();
                let (way, _) = best_branch(world, point, winner);
                assert_eq!(Vec::from_iter(found.replicas()), way, "{point}");
                assert_eq!(found.volume().path, volume.path, "{point}");
            }
        });
    }
}

#[test]
fn points_and_segments_follow_the_rule_for_either_winner() {
    for seed in 0..12 {
        let random = &mut Random::new(seed);
        let world = crowd(random, 3, [0.0, 0.5, 0.9][seed as usize % 3]);
        check(&world, OverlapWinner::First, random);
        check(&world, OverlapWinner::Last, random);
    }
}

#[test]
fn the_losers_of_a_point_are_named_and_the_length_in_dispute_is_measured() {
    let block = volume("block", Some(cuboid([4.0; 3])), Vec::new());
    let at = |z| (block.clone(), Transform::translation([0.0, 0.0, z]));
    let pair = volume("pair", None, vec![at(0.0), at(3.0)]);
    let world = volume(
        "world",
        Some(cuboid([40.0; 3])),
        vec![(pair, Transform::IDENTITY), at(7.0)],
    );
    let geometry = Geometry::new(world, &[]).unwrap();
    for (winner, loser) in [
        (OverlapWinner::First, "pv0/pv1"),
        (OverlapWinner::Last, "pv0/pv0"),
    ] {
        let built = Navigator::with_overlap_winner(geometry.clone(), winner);
        let navigator = built.rebuilt_for(geometry.clone());
        assert_eq!(navigator.overlaps_at([0.0, 0.0, 1.5]), [loser]);
        assert_eq!(navigator.overlaps_at([0.0, 0.0, 4.0]), [""; 0]);
        let thickness = navigator.thickness([0.0, 0.0, -9.0], [0.0, 0.0, 19.0]);
        assert_eq!((thickness.overlaps, thickness.overlap_length), (1, 1.0));
    }
}
