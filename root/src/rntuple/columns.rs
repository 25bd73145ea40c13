//! Reading elements of a column, a page at a time.

use std::fs::File;
use std::ops::Range;

use arrow_buffer::{Buffer, MutableBuffer, ScalarBuffer};
use sagrada_rootio::{Decoded, Fault, MAX_UNPACKED_BYTES};

use super::clusters::{Cluster, Page};
use super::encoding::{Element, Encoding};
use super::metadata::Metadata;
use crate::arrays::unsupported;

/// What the reading of one batch draws on.
pub(super) struct Source<'a> {
    pub file: &'a File,
    pub cluster: &'a Cluster,
    /// How many more bytes its arrays may take.
    pub budget: usize,
}

/// One column of a field, in each of the field's representations.
#[derive(Clone)]
pub(super) struct Column {
    pub element: Element,
    representations: Vec<Representation>,
    /// How many elements each entry has, unless the column is in a collection.
    per_entry: Option<u64>,
    /// The page that was decoded last, by its representation.
    page: Option<((usize, Page), Buffer)>,
}

#[derive(Clone)]
struct Representation {
    physical_column: usize,
    encoding: Encoding,
    first_element: i64,
}

impl Source<'_> {
    /// Takes room for some elements from the budget, and says how many they are.
    pub fn reserve(&mut self, elements: &Range<u64>, width: usize) -> Decoded<usize> {
        let count = (elements.end - elements.start) as usize;
        let rest = self.budget.checked_sub(count.saturating_mul(width));
        let too_large = || format!("an entry unpacks to over {} MiB", MAX_UNPACKED_BYTES >> 20);
        self.budget = rest.ok_or_else(|| Fault::TooLarge(too_large()))?;
        Ok(count)
    }
}

impl Column {
    /// From its physical column in each representation. `is_double` is what its field says.
    pub fn new(
        metadata: &Metadata,
        physical: &[usize],
        is_double: bool,
        per_entry: Option<u64>,
    ) -> Decoded<Self> {
        let records = physical.iter().map(|column| &metadata.columns[*column]);
        let is_double = is_double || records.clone().any(|record| record.bits == 64);
        let mut representations = Vec::new();
        for (record, physical_column) in records.zip(physical.iter().copied()) {
            let mut encoding = Encoding::of(record)?;
            if is_double {
                encoding.widen();
            }
            if record.first_element > 0 && per_entry.is_none() {
                return unsupported("it was added to a collection that had items already");
            }
            representations.push(Representation {
                physical_column,
                encoding,
                first_element: record.first_element,
            });
        }
        let mut elements = representations.iter().map(|each| &each.encoding.element);
        let element = elements.next().ok_or("a field lacks a column")?.clone();
        if elements.any(|other| *other != element) {
            return unsupported("its type differs from cluster to cluster");
        }
        Ok(Self {
            element,
            representations,
            per_entry,
            page: None,
        })
    }

    /// Elements, counted from the cluster's first. Those of one page are not copied.
    pub fn read(&mut self, source: &mut Source, wanted: Range<u64>) -> Decoded<Buffer> {
        if wanted.is_empty() {
            return Ok(MutableBuffer::new(0).into());
        }
        let (representation, pages, zeros) = self.stored_in(source.cluster)?;
        let stored = wanted.start.saturating_sub(zeros)..wanted.end.saturating_sub(zeros);
        if stored.end > pages.last().map_or(0, |page| page.elements.end) {
            return Err("a column has too few elements".into());
        }
        let width = self.element.width();
        let count = source.reserve(&wanted, width)?;
        let leading_zeros = count - (stored.end - stored.start) as usize;
        let mut joined = MutableBuffer::from_len_zeroed(leading_zeros * width);
        let mut next = stored.start;
        while next < stored.end {
            let index = pages.partition_point(|page| page.elements.end <= next);
            let held = &pages[index].elements;
            let length = (held.end.min(stored.end) - next) as usize;
            let page = self.decoded(source, representation, &pages[index])?;
            let part = page.slice_with_length((next - held.start) as usize * width, length * width);
            if length == count {
                return Ok(part);
            }
            joined.extend_from_slice(part.as_slice());
            next += length as u64;
        }
        Ok(joined.into())
    }

    /// Where each of these collections starts among the items of the cluster, and the last ends.
    pub fn bounds(&mut self, source: &mut Source, collections: Range<u64>) -> Decoded<Vec<u64>> {
        if collections.is_empty() {
            return Ok(vec![0]);
        }
        let ends = self.read(source, collections.start.saturating_sub(1)..collections.end)?;
        let mut bounds = if collections.start == 0 {
            vec![0]
        } else {
            Vec::new()
        };
        bounds.extend_from_slice(&ScalarBuffer::<u64>::from(ends));
        if !bounds.is_sorted() {
            return Err("a collection ends before it starts".into());
        }
        Ok(bounds)
    }

    /// The representation that a cluster uses, its pages, and how many zeros stand before them.
    fn stored_in<'a>(&self, cluster: &'a Cluster) -> Decoded<(usize, &'a [Page], u64)> {
        for (index, representation) in self.representations.iter().enumerate() {
            let pages = match cluster.columns.get(representation.physical_column) {
                Some(Some(pages)) => pages.as_slice(),
                None if representation.first_element > 0 => &[],
                _ => continue,
            };
            let before = cluster
                .entries
                .start
                .saturating_mul(self.per_entry.unwrap_or(0));
            let deferred = representation.first_element.max(0).cast_unsigned();
            return Ok((index, pages, deferred.saturating_sub(before)));
        }
        Err("a cluster lacks a column".into())
    }

    fn decoded(&mut self, source: &Source, representation: usize, page: &Page) -> Decoded<&Buffer> {
        let key = (representation, page.clone());
        self.page.take_if(|(known, _)| *known != key);
        let (_, elements) = match &mut self.page {
            Some(known) => known,
            slot => {
                let encoding = &self.representations[representation].encoding;
                let bytes = page.unpack(source.file, encoding.bits)?;
                if page.element_count() * self.element.width() > MAX_UNPACKED_BYTES {
                    let reason = format!("a page unpacks to over {} MiB", MAX_UNPACKED_BYTES >> 20);
                    return Err(Fault::TooLarge(reason));
                }
                slot.insert((key, encoding.decode(bytes, page.element_count())))
            }
        };
        Ok(elements)
    }
}
