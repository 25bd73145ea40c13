//! A sparse Cholesky factor L, whose two halves of a solution can be used apart.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::sparse::SparseColMat;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::{Conj, Mat, Par, Side};

/// It is worked out on one thread, so that its rounding does not depend on how many there are.
pub(super) struct Factor {
    pattern: SymbolicCholesky<usize>,
    values: Vec<f64>,
    /// For each row of the factor, that of the matrix. This order keeps the factor sparse.
    pub order: Vec<usize>,
}

impl Factor {
    /// Of a lower triangle; `None` unless that is positive definite.
    pub fn new(matrix: &SparseColMat<usize, f64>) -> Option<Self> {
        let settings = CholeskySymbolicParams {
            // `FORCE_SUPERNODAL` is 0, which a diagonal matrix does not exceed.
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            ..Default::default()
        };
        let pattern = factorize_symbolic_cholesky(
            matrix.symbolic(),
            Side::Lower,
            SymmetricOrdering::Amd,
            settings,
        )
        .ok()?;
        let mut values = vec![0.0; pattern.len_val()];
        let mut scratch = MemBuffer::new(
            pattern.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
        );
        let (stack, exact) = (MemStack::new(&mut scratch), Default::default());
        pattern
            .factorize_numeric_llt(
                &mut values,
                matrix.as_ref(),
                Side::Lower,
                exact,
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        Some(Self {
            order: pattern.perm()?.arrays().0.to_vec(),
            pattern,
            values,
        })
    }

    /// The vectors as columns, in the factor's order.
    pub fn columns(&self, vectors: &[Vec<f64>]) -> Mat<f64> {
        Mat::from_fn(self.order.len(), vectors.len(), |row, column| {
            vectors[column][self.order[row]]
        })
    }

    /// Multiplies columns, which are in the factor's order, by L⁻¹.
    pub fn forward(&self, columns: &mut Mat<f64>) {
        let count = columns.ncols();
        let factor = self.supernodes();
        for node in (0..factor.symbolic().n_supernodes()).map(|index| factor.supernode(index)) {
            let (triangle, below) = node.val().split_at_row(node.val().ncols());
            let mut own = columns.as_mut().subrows_mut(node.start(), triangle.nrows());
            // Most are for a unit vector, which is what makes the errors cheap.
            if own.norm_max() == 0.0 {
                continue;
            }
            solve_lower_triangular_in_place(triangle, own.as_mut(), Par::Seq);
            let carried = below * own;
            for column in 0..count {
                let entries = columns.col_as_slice_mut(column);
                for (&row, amount) in node.pattern().iter().zip(carried.col_as_slice(column)) {
                    entries[row] -= amount;
                }
            }
        }
    }

    /// The inverse of Lᵀ times each column. The result is in the matrix's order again.
    pub fn backward(&self, mut columns: Mat<f64>) -> Vec<Vec<f64>> {
        let count = columns.ncols();
        let mut scratch =
            MemBuffer::new(self.pattern.solve_in_place_scratch::<f64>(count, Par::Seq));
        self.supernodes().l_transpose_solve_with_conj(
            Conj::No,
            columns.as_mut(),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        let reordered = |column: usize| {
            let mut vector = vec![0.0; self.order.len()];
            for (&row, entry) in self.order.iter().zip(columns.col_as_slice(column)) {
                vector[row] = *entry;
            }
            vector
        };
        (0..count).map(reordered).collect()
    }

    pub fn supernodes(&self) -> SupernodalLltRef<'_, usize, f64> {
        let SymbolicCholeskyRaw::Supernodal(pattern) = self.pattern.raw() else {
            unreachable!("the factor is made supernodal");
        };
        SupernodalLltRef::new(pattern, &self.values)
    }
}
