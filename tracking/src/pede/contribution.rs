//! What one record adds to the normal equations of the global parameters.
//!
//! Its measurements have weights W, residuals r, and derivatives D by the local and G by the global
//! parameters. The local ones follow the global ones by −Z, where Z = (Dᵀ W D)⁻¹ Dᵀ W G. The record
//! adds Gᵀ W r to the gradient, and Gᵀ W (G − D Z) to the matrix (Blobel, Nucl. Instrum. Meth. A 566
//! (2006) 5). A row of G has few entries, so each measurement changes few columns of the matrix.

use std::ops::Range;

use rayon::prelude::*;
use sagrada_text::{Error, Result};

use super::local_fit::LocalFit;
use super::parameters::Group;
use crate::linear::add_scaled;
use crate::mille::Record;
use crate::solver::{BlockColumn, BlockMatrix, MAX_WIDTH};

/// Of fitted global parameters in one record, and of that times its local ones.
const MAX_COLUMNS: usize = 10_000;
const MAX_RESPONSE: usize = 10_000_000;

/// A derivative by a global parameter that is fitted.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub measurement: u32,
    pub group: u32,
    /// Among those that are fitted.
    pub parameter: u32,
    pub derivative: f64,
}

pub(super) struct Contribution {
    /// The groups that the record has, in order. Their parameters are its columns.
    pub blocks: Vec<Block>,
    pub columns: Vec<ColumnSums>,
    matrix: Option<MatrixPart>,
}

pub(super) struct Block {
    group: u32,
    pub parameters: Group,
    first_column: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct ColumnSums {
    pub gradient: f64,
    /// The diagonal of Gᵀ W G.
    pub information: f64,
    pub entries: u64,
}

struct MatrixPart {
    /// Z, with a row for each local parameter.
    response: Vec<f64>,
    equations: Vec<Equation>,
    /// Rows of Z and columns, each with a derivative.
    locals: Vec<(u32, f64)>,
    globals: Vec<(u32, f64)>,
    /// Each block with each equation that has it, in order.
    uses: Vec<(u32, u32)>,
}

/// A measurement with a derivative by a fitted parameter.
struct Equation {
    weight: f64,
    locals: Range<usize>,
    globals: Range<usize>,
}

impl Contribution {
    /// `terms` are in the order of the measurements. `weight` is the file's. With `with_matrix`, the
    /// fit's matrix must be factorised with the fit's weights.
    pub fn new(
        record: &Record,
        fit: &LocalFit,
        terms: &[Term],
        groups: &[Group],
        weight: f64,
        with_matrix: bool,
    ) -> Result<Self> {
        let (blocks, column_count) = blocks_of(terms, groups);
        if column_count > MAX_COLUMNS || column_count * fit.matrix.size() > MAX_RESPONSE {
            let message = format!(
                "a record of {} local and {column_count} global parameters is too large",
                fit.matrix.size()
            );
            let hint = format!(
                "it can have {MAX_COLUMNS} global ones, and the product can be {MAX_RESPONSE}"
            );
            return Err(Error::new(sagrada_text::errors::LIMIT, message).with_hint(hint));
        }
        let mut columns = vec![ColumnSums::default(); column_count];
        let (mut globals, mut uses) = (
            Vec::with_capacity(if with_matrix { terms.len() } else { 0 }),
            Vec::new(),
        );
        let mut block = 0;
        for (equation, terms) in (0..).zip(terms.chunk_by(|a, b| a.measurement == b.measurement)) {
            let measurement = terms[0].measurement as usize;
            let (weight, residual) = (
                weight * fit.weights[measurement],
                fit.residuals[measurement],
            );
            for term in terms {
                if blocks[block].group != term.group {
                    block = blocks.partition_point(|block| block.group < term.group);
                }
                let column =
                    blocks[block].first_column + term.parameter - blocks[block].parameters.first;
                let sums = &mut columns[column as usize];
                sums.gradient += weight * term.derivative * residual;
                sums.information += weight * term.derivative * term.derivative;
                sums.entries += 1;
                if with_matrix {
                    globals.push((column, term.derivative));
                    if uses.last() != Some(&(block as u32, equation)) {
                        uses.push((block as u32, equation));
                    }
                }
            }
        }
        uses.sort_unstable();
        uses.dedup();
        let matrix = (!uses.is_empty()).then(|| {
            let response = vec![0.0; fit.matrix.size() * column_count];
            let mut part = MatrixPart {
                response,
                equations: Vec::new(),
                locals: Vec::new(),
                globals,
                uses,
            };
            part.eliminate_locals(record, fit, terms, weight, column_count);
            part
        });
        Ok(Self {
            blocks,
            columns,
            matrix,
        })
    }

    /// Adds to the matrix's columns of one of the record's blocks, from the diagonal down.
    fn add_to<const WIDTH: usize>(
        &self,
        block: usize,
        target: &mut BlockColumn,
        scratch: &mut Scratch,
    ) {
        let Some(part) = &self.matrix else { return };
        let (column_count, first) = (self.columns.len(), self.blocks[block].first_column as usize);
        scratch.positions.clear();
        for Block { parameters, .. } in &self.blocks[block..] {
            scratch
                .positions
                .push(target.position(parameters.first, parameters.width));
        }
        let rows = target.values.as_chunks_mut::<WIDTH>().0;
        let from = part
            .uses
            .partition_point(|&(used, _)| (used as usize) < block);
        for &(_, equation) in part.uses[from..]
            .iter()
            .take_while(|&&(used, _)| used as usize == block)
        {
            let equation = &part.equations[equation as usize];
            // Its row of G − D Z from this block on, and this block's part of its row of W G.
            let (reduced, mut own) = (&mut scratch.reduced, [0.0; WIDTH]);
            reduced.clear();
            reduced.resize(column_count - first, 0.0);
            for &(row, derivative) in &part.locals[equation.locals.clone()] {
                add_scaled(
                    reduced,
                    -derivative,
                    &part.response[row as usize * column_count + first..],
                );
            }
            for &(column, derivative) in &part.globals[equation.globals.clone()] {
                if let Some(offset) = (column as usize).checked_sub(first) {
                    reduced[offset] += derivative;
                    if offset < WIDTH {
                        own[offset] += equation.weight * derivative;
                    }
                }
            }
            for (other, &position) in self.blocks[block..].iter().zip(&scratch.positions) {
                let factors = &reduced[other.first_column as usize - first..]
                    [..other.parameters.width as usize];
                for (row, &factor) in rows[position..].iter_mut().zip(factors) {
                    add_scaled(row, factor, &own);
                }
            }
        }
    }
}

impl MatrixPart {
    fn eliminate_locals(
        &mut self,
        record: &Record,
        fit: &LocalFit,
        terms: &[Term],
        file_weight: f64,
        column_count: usize,
    ) {
        let mut done = 0;
        for terms in terms.chunk_by(|a, b| a.measurement == b.measurement) {
            let measurement = terms[0].measurement as usize;
            let (weight, first_local) = (fit.weights[measurement], self.locals.len());
            let globals = done..done + terms.len();
            done = globals.end;
            for (row, local) in fit.matrix.rows_of(record.measurement(measurement)) {
                self.locals.push((row as u32, local));
                for &(column, global) in &self.globals[globals.clone()] {
                    self.response[row * column_count + column as usize] += weight * local * global;
                }
            }
            self.equations.push(Equation {
                weight: file_weight * weight,
                locals: first_local..self.locals.len(),
                globals,
            });
        }
        fit.matrix.solve(&mut self.response, column_count);
    }
}

/// The blocks, and the number of their columns.
fn blocks_of(terms: &[Term], groups: &[Group]) -> (Vec<Block>, usize) {
    let mut used: Vec<_> = terms.iter().map(|term| term.group).collect();
    used.dedup();
    used.sort_unstable();
    used.dedup();
    let (mut blocks, mut first_column) = (Vec::with_capacity(used.len()), 0);
    for group in used {
        let parameters = groups[group as usize];
        blocks.push(Block {
            group,
            parameters,
            first_column,
        });
        first_column += parameters.width;
    }
    (blocks, first_column as usize)
}

#[derive(Default)]
struct Scratch {
    positions: Vec<usize>,
    reduced: Vec<f64>,
}

/// Threads share the matrix's columns, not the records. So each entry is summed in the order of
/// the records, on any number of threads, and there is only one matrix.
pub(super) fn add_to_matrix(contributions: &[Contribution], matrix: &mut BlockMatrix) {
    let mut work = vec![Vec::new(); matrix.columns.len()];
    for contribution in contributions {
        for (index, block) in contribution.blocks.iter().enumerate() {
            work[block.group as usize].push((contribution, index));
        }
    }
    let columns = matrix.columns.par_iter_mut().zip(work).with_max_len(64);
    columns.for_each_init(Scratch::default, |scratch, (column, work)| {
        let add_to = match column.width {
            1 => Contribution::add_to::<1>,
            2 => Contribution::add_to::<2>,
            3 => Contribution::add_to::<3>,
            4 => Contribution::add_to::<4>,
            5 => Contribution::add_to::<5>,
            _ => Contribution::add_to::<MAX_WIDTH>,
        };
        for (contribution, block) in work {
            add_to(contribution, block, column, scratch);
        }
    });
}
