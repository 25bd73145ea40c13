//! A sparse symmetric matrix that grows as it is summed.
//!
//! Neighbouring parameters that appear together form a group, and the matrix has a dense block for
//! each pair of groups that have met.

use faer::sparse::{SparseColMat, SymbolicSparseColMat};
use foldhash::HashMap;
use rayon::prelude::*;

/// Of a group: a rigid body's parameters.
pub(crate) const MAX_WIDTH: usize = 6;
/// A product is summed in this many parts on any number of threads, so that it rounds alike.
const PARTS: usize = 8;

pub(crate) struct BlockMatrix {
    pub columns: Vec<BlockColumn>,
    size: usize,
}

/// The columns of one group, from its block on the diagonal down.
pub(crate) struct BlockColumn {
    pub first: usize,
    pub width: usize,
    /// The parameter of each stored row. The group's own come first.
    rows: Vec<u32>,
    /// From a group's first parameter to its first stored row.
    positions: HashMap<u32, u32>,
    /// Row by row.
    pub values: Vec<f64>,
}

impl BlockColumn {
    /// The first stored row of the group that starts at the parameter `first`. It is added if new.
    #[inline]
    pub fn position(&mut self, first: u32, height: u32) -> usize {
        match self.positions.get(&first) {
            Some(&position) => position as usize,
            None => self.add_block(first, height),
        }
    }

    fn add_block(&mut self, first: u32, height: u32) -> usize {
        let position = self.rows.len();
        self.positions.insert(first, position as u32);
        self.rows.extend(first..first + height);
        let length = self.rows.len() * self.width;
        if length > self.values.capacity() {
            // Doubling would leave much of the largest thing in memory unused.
            self.values
                .reserve_exact(length - self.values.len() + length / 4);
        }
        self.values.resize(length, 0.0);
        position
    }

    fn add_product<const WIDTH: usize>(&self, vector: &[f64], product: &mut [f64]) {
        let own: [f64; WIDTH] = std::array::from_fn(|column| vector[self.first + column]);
        let mut sums = [0.0; WIDTH];
        let rows = self.rows.iter().zip(self.values.as_chunks::<WIDTH>().0);
        for (position, (&row, entries)) in rows.enumerate() {
            let (factor, mut across) = (vector[row as usize], 0.0);
            for column in 0..WIDTH {
                sums[column] += entries[column] * factor;
                across += entries[column] * own[column];
            }
            // The block on the diagonal is stored whole.
            if position >= WIDTH {
                product[row as usize] += across;
            }
        }
        for (entry, sum) in product[self.first..].iter_mut().zip(sums) {
            *entry += sum;
        }
    }
}

impl BlockMatrix {
    /// Zeros, for groups of these widths.
    pub fn new(widths: impl IntoIterator<Item = usize>) -> Self {
        let (mut columns, mut size) = (Vec::new(), 0);
        for width in widths {
            let mut column = BlockColumn {
                first: size,
                width,
                rows: Vec::new(),
                positions: HashMap::default(),
                values: Vec::new(),
            };
            column.add_block(size as u32, width as u32);
            columns.push(column);
            size += width;
        }
        Self { columns, size }
    }

    pub fn diagonal_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.columns.iter_mut().flat_map(|column| {
            column
                .values
                .iter_mut()
                .step_by(column.width + 1)
                .take(column.width)
        })
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let part_product = |part: usize| {
            let mut product = vec![0.0; self.size];
            for column in self.columns.iter().skip(part).step_by(PARTS) {
                let add_product = match column.width {
                    1 => BlockColumn::add_product::<1>,
                    2 => BlockColumn::add_product::<2>,
                    3 => BlockColumn::add_product::<3>,
                    4 => BlockColumn::add_product::<4>,
                    5 => BlockColumn::add_product::<5>,
                    _ => BlockColumn::add_product::<MAX_WIDTH>,
                };
                add_product(column, vector, &mut product);
            }
            product
        };
        let parts: Vec<_> = (0..PARTS).into_par_iter().map(part_product).collect();
        (0..self.size)
            .map(|row| parts.iter().map(|part| part[row]).sum())
            .collect()
    }

    pub fn lower_triangle(&self) -> SparseColMat<usize, f64> {
        let count = self.columns.iter().map(|column| column.values.len()).sum();
        let (mut starts, mut rows, mut values) = (
            vec![0],
            Vec::with_capacity(count),
            Vec::with_capacity(count),
        );
        for block in &self.columns {
            let mut order: Vec<_> = (0..block.rows.len()).collect();
            order.sort_by_key(|&position| block.rows[position]);
            for column in 0..block.width {
                for &position in &order[column..] {
                    rows.push(block.rows[position] as usize);
                    values.push(block.values[position * block.width + column]);
                }
                starts.push(rows.len());
            }
        }
        SparseColMat::new(
            SymbolicSparseColMat::new_checked(self.size, self.size, starts, None, rows),
            values,
        )
    }
}
