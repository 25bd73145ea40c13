//! The diagonal of the inverse S of L Lᵀ, for about twice the work of the factor.
//!
//! S is worked out only where L has entries, from the last columns to the first (Erisman and Tinney,
//! Commun. ACM 18 (1975) 177). For some columns J, and the rows B that they have below them:
//!
//! Y = L(B,J) L(J,J)⁻¹,  S(B,J) = −S(B,B) Y,  S(J,J) = L(J,J)⁻ᵀ L(J,J)⁻¹ − Yᵀ S(B,J)

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::{Mat, MatRef, Par};
use rayon::prelude::*;

/// Wider supernodes are cut up, so that their triangles cost little.
const MAX_PANEL_WIDTH: usize = 192;

/// Neighbouring columns of L that have the same rows.
struct Panel<'a> {
    /// Its own columns, and then the rows below them.
    rows: Vec<usize>,
    factor: MatRef<'a, f64>,
    /// In the shape of `factor`, once it is known.
    inverse: Mat<f64>,
}

struct Panels<'a> {
    panels: Vec<Panel<'a>>,
    /// The panel of each column.
    owners: Vec<usize>,
}

/// In the factor's order.
pub(super) fn diagonal(factor: SupernodalLltRef<'_, usize, f64>) -> Vec<f64> {
    let mut all = Panels::of(factor);
    for level in all.levels() {
        let inverses: Vec<_> = level
            .par_iter()
            .map(|&index| all.invert(&all.panels[index]))
            .collect();
        for (index, inverse) in level.into_iter().zip(inverses) {
            all.panels[index].inverse = inverse;
        }
    }
    let inverses = all.panels.iter().map(|panel| &panel.inverse);
    inverses
        .flat_map(|inverse| (0..inverse.ncols()).map(|column| inverse[(column, column)]))
        .collect()
}

impl<'a> Panels<'a> {
    fn of(factor: SupernodalLltRef<'a, usize, f64>) -> Self {
        let (mut panels, mut owners) = (Vec::new(), Vec::new());
        for node in (0..factor.symbolic().n_supernodes()).map(|index| factor.supernode(index)) {
            let (height, width) = node.val().shape();
            for first in (0..width).step_by(MAX_PANEL_WIDTH) {
                let count = MAX_PANEL_WIDTH.min(width - first);
                let own = node.start() + first..node.start() + width;
                owners.resize(owners.len() + count, panels.len());
                panels.push(Panel {
                    rows: own.chain(node.pattern().iter().copied()).collect(),
                    factor: node.val().submatrix(first, first, height - first, count),
                    inverse: Mat::new(),
                });
            }
        }
        Self { panels, owners }
    }

    /// The panels of a level need only those of earlier levels.
    fn levels(&self) -> Vec<Vec<usize>> {
        let (mut levels, mut depths) = (Vec::new(), vec![0; self.panels.len()]);
        for (index, panel) in self.panels.iter().enumerate().rev() {
            if let Some(&row) = panel.rows.get(panel.factor.ncols()) {
                depths[index] = depths[self.owners[row]] + 1;
            }
            levels.resize(levels.len().max(depths[index] + 1), Vec::new());
            levels[depths[index]].push(index);
        }
        levels
    }

    fn invert(&self, panel: &Panel) -> Mat<f64> {
        let (height, width) = panel.factor.shape();
        let (triangle, below) = panel.factor.split_at_row(width);
        let mut reciprocal = Mat::<f64>::identity(width, width);
        solve_lower_triangular_in_place(triangle, reciprocal.as_mut(), Par::Seq);
        let multipliers = below * &reciprocal;
        let mut inverse = Mat::zeros(height, width);
        let (mut top, mut bottom) = inverse.as_mut().split_at_row_mut(width);
        for product in self.products(&panel.rows[width..], multipliers.as_ref()) {
            let mut reached = bottom
                .as_mut()
                .subrows_mut(height - width - product.nrows(), product.nrows());
            reached -= product;
        }
        top += reciprocal.transpose() * &reciprocal;
        top -= multipliers.transpose() * bottom.as_ref();
        inverse
    }

    /// The terms of S(B,B) Y, one for each panel that has columns in B. Each ends with B's last row.
    fn products(&self, rows: &[usize], multipliers: MatRef<'_, f64>) -> Vec<Mat<f64>> {
        let (mut segments, mut start) = (Vec::new(), 0);
        for columns in rows.chunk_by(|&a, &b| self.owners[a] == self.owners[b]) {
            segments.push((start, columns.len()));
            start += columns.len();
        }
        let product = |(start, count): (usize, usize)| {
            let known = self.gather(&rows[start..], count);
            let (own, later) = multipliers.split_at_row(start).1.split_at_row(count);
            let mut product = &known * own;
            // Only the lower triangle of S is stored.
            let mut top = product.as_mut().subrows_mut(0, count);
            top += known.split_at_row(count).1.transpose() * later;
            product
        };
        segments
            .into_par_iter()
            .with_max_len(1)
            .map(product)
            .collect()
    }

    /// S in these rows, and in the columns of the first `count` of them, which are of one panel.
    fn gather(&self, rows: &[usize], count: usize) -> Mat<f64> {
        let owner = &self.panels[self.owners[rows[0]]];
        let mut stored = owner.rows.iter().enumerate();
        let position = |row: &usize| {
            stored
                .find(|&(_, other)| other == row)
                .expect("a parent has its child's rows")
                .0
        };
        let positions: Vec<_> = rows.iter().map(position).collect();
        let mut known = Mat::zeros(rows.len(), count);
        for column in 0..count {
            let source = owner.inverse.col_as_slice(positions[column]);
            for (entry, &position) in known.col_as_slice_mut(column).iter_mut().zip(&positions) {
                *entry = source[position];
            }
        }
        known
    }
}
