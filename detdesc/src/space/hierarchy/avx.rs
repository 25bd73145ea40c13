//! The eight boxes of a node in one instruction, on x86-64 processors that have AVX.

#![allow(unsafe_code, reason = "vector instructions chosen at run time")]

use std::arch::x86_64::*;
use std::ops::ControlFlow;

use super::Node;
use super::probe::{BoxProbe, Probe, RayProbe};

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
        unsafe { descend(self, nodes, probe, visit) }
    }

    #[inline(always)]
    pub fn box_lanes(self, probe: &BoxProbe, node: &Node) -> u8 {
        // SAFETY: `self` exists only where AVX does, and each load reads one whole row.
        unsafe {
            let mut overlap = _mm256_set1_ps(-0.0);
            for axis in 0..3 {
                let low = _mm256_loadu_ps(node.faces[0][axis].as_ptr());
                let high = _mm256_loadu_ps(node.faces[1][axis].as_ptr());
                let below = _mm256_cmp_ps::<_CMP_LE_OQ>(low, _mm256_set1_ps(probe.max[axis]));
                let above = _mm256_cmp_ps::<_CMP_GE_OQ>(high, _mm256_set1_ps(probe.min[axis]));
                overlap = _mm256_and_ps(overlap, _mm256_and_ps(below, above));
            }
            _mm256_movemask_ps(overlap) as u8
        }
    }

    #[inline(always)]
    pub fn ray_lanes(self, probe: &RayProbe, node: &Node) -> u8 {
        // SAFETY: `self` exists only where AVX does, and each load reads one whole row.
        unsafe {
            let (mut enters, mut leaves) = (_mm256_setzero_ps(), _mm256_set1_ps(probe.length));
            for axis in 0..3 {
                let (near, far) = probe.faces(node, axis);
                let near = _mm256_sub_ps(
                    _mm256_loadu_ps(near.as_ptr()),
                    _mm256_set1_ps(probe.early[axis]),
                );
                let far = _mm256_sub_ps(
                    _mm256_loadu_ps(far.as_ptr()),
                    _mm256_set1_ps(probe.late[axis]),
                );
                let inverse = _mm256_set1_ps(probe.inverse[axis]);
                enters = _mm256_max_ps(enters, _mm256_mul_ps(near, inverse));
                leaves = _mm256_min_ps(leaves, _mm256_mul_ps(far, inverse));
            }
            _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LE_OQ>(enters, leaves)) as u8
        }
    }
}

/// The portable descent, compiled for AVX so that the tests of boxes are inlined into it.
#[target_feature(enable = "avx")]
fn descend(
    avx: Avx,
    nodes: &[Node],
    probe: &impl Probe,
    visit: &mut impl FnMut(usize) -> ControlFlow<()>,
) -> ControlFlow<()> {
    super::descend(nodes, |node| probe.lanes_with(avx, node), visit)
}
