//! The eight boxes of a node in one instruction, on x86-64 processors that have AVX.

#![allow(unsafe_code, reason = "vector instructions chosen at run time")]

use std::arch::x86_64::*;
use std::ops::ControlFlow;

use super::probe::{BoxProbe, Probe, RayProbe};
use super::{Child, Node, WIDTH};

/// The proof that this processor has AVX.
#[derive(Clone, Copy)]
pub(super) struct Avx(());

impl Avx {
    #[inline]
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx").then_some(Self(()))
    }

    #[inline]
    pub fn descend(
        self,
        nodes: &[Node],
        probe: &impl Probe,
        visit: &mut impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // SAFETY: `self` exists only where AVX does.
        unsafe { descend(self, nodes, 0, probe, visit) }
    }

    #[inline(always)]
    pub fn box_lanes(self, probe: &BoxProbe, node: &Node) -> u8 {
        // SAFETY: `self` exists only where AVX does.
        unsafe { box_lanes(probe, node) }
    }

    #[inline(always)]
    pub fn ray_lanes(self, probe: &RayProbe, node: &Node) -> u8 {
        // SAFETY: `self` exists only where AVX does.
        unsafe { ray_lanes(probe, node) }
    }
}

/// The portable descent, compiled for AVX so that the tests of boxes are inlined into it.
#[target_feature(enable = "avx")]
fn descend(
    avx: Avx,
    nodes: &[Node],
    index: usize,
    probe: &impl Probe,
    visit: &mut impl FnMut(usize) -> ControlFlow<()>,
) -> ControlFlow<()> {
    for child in nodes[index].children_in(probe.lanes_with(avx, &nodes[index])) {
        match child {
            Child::Item(item) => visit(item)?,
            Child::Node(node) => descend(avx, nodes, node, probe, visit)?,
        }
    }
    ControlFlow::Continue(())
}

#[inline]
#[target_feature(enable = "avx")]
fn load(row: &[f32; WIDTH]) -> __m256 {
    // SAFETY: the row holds the eight numbers that are read.
    unsafe { _mm256_loadu_ps(row.as_ptr()) }
}

#[inline]
#[target_feature(enable = "avx")]
fn box_lanes(probe: &BoxProbe, node: &Node) -> u8 {
    let overlap = |axis: usize| {
        let (low, high) = (load(&node.faces[axis]), load(&node.faces[axis + 3]));
        _mm256_and_ps(
            _mm256_cmp_ps::<_CMP_LE_OQ>(low, _mm256_set1_ps(probe.max[axis])),
            _mm256_cmp_ps::<_CMP_GE_OQ>(high, _mm256_set1_ps(probe.min[axis])),
        )
    };
    _mm256_movemask_ps(_mm256_and_ps(
        _mm256_and_ps(overlap(0), overlap(1)),
        overlap(2),
    )) as u8
}

#[inline]
#[target_feature(enable = "avx")]
fn ray_lanes(probe: &RayProbe, node: &Node) -> u8 {
    let crossings = |axis: usize, side: usize| {
        let faces = load(&node.faces[probe.rows[axis][side]]);
        let distances = _mm256_sub_ps(faces, _mm256_set1_ps(probe.origins[side][axis]));
        _mm256_mul_ps(distances, _mm256_set1_ps(probe.inverse[axis]))
    };
    let enters = _mm256_max_ps(
        _mm256_max_ps(crossings(0, 0), crossings(1, 0)),
        _mm256_max_ps(crossings(2, 0), _mm256_setzero_ps()),
    );
    let leaves = _mm256_min_ps(
        _mm256_min_ps(crossings(0, 1), crossings(1, 1)),
        _mm256_min_ps(crossings(2, 1), _mm256_set1_ps(1.0)),
    );
    _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LE_OQ>(enters, leaves)) as u8
}
