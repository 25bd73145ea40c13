//! Clusters: stretches of entries, with the pages that each column has in them.

use std::fs::File;
use std::ops::Range;

use sagrada_rootio::{Decoded, decompress};

use super::envelope::{CHECKSUM_BYTES, Envelope, EnvelopeKind, Locator, Reader, checked};
use super::metadata::{ClusterGroup, Metadata};
use crate::arrays::unsupported;

/// A flag of a cluster that holds only some of the columns.
const IS_SHARDED: u64 = 1;

#[derive(Default)]
pub(super) struct Cluster {
    pub entries: Range<u64>,
    /// The pages of each column, or `None` if another set of its field's columns is in use.
    /// The list ends before the columns that were added after this cluster was written.
    pub columns: Vec<Option<Vec<Page>>>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Page {
    /// Counted from the first that the column has stored in this cluster.
    pub elements: Range<u64>,
    locator: Locator,
    has_checksum: bool,
}

/// The clusters of a group.
pub(super) fn read_group(
    file: &File,
    metadata: &Metadata,
    group: &ClusterGroup,
) -> Decoded<Vec<Cluster>> {
    let envelope = Envelope::read(file, group.page_list, EnvelopeKind::PageList)?;
    let mut payload = envelope.payload();
    metadata.require_same_header(&mut payload)?;
    let entries = payload.frames(read_entries)?;
    let columns = payload.frames(|cluster| cluster.items(|list| read_pages(&mut list.frame()?)))?;
    let clusters = entries.into_iter().zip(columns);
    let mut clusters: Vec<_> = clusters
        .map(|(entries, columns)| Cluster { entries, columns })
        .collect();
    clusters.retain(|cluster| !cluster.entries.is_empty());
    clusters.sort_by_key(|cluster| cluster.entries.start);
    Ok(clusters)
}

fn read_entries(summary: &mut Reader) -> Decoded<Range<u64>> {
    let (first, count) = (summary.unsigned(8)?, summary.unsigned(7)?);
    if summary.unsigned(1)? & IS_SHARDED != 0 {
        return unsupported("its RNTuple has sharded clusters");
    }
    Ok(first..first.saturating_add(count))
}

fn read_pages(column: &mut Reader) -> Decoded<Option<Vec<Page>>> {
    let mut end = 0;
    let pages = column.items(|page| {
        let (start, count) = (end, page.signed(4)?);
        end += count.unsigned_abs();
        Ok(Page {
            elements: start..end,
            locator: page.locator()?,
            has_checksum: count < 0,
        })
    })?;
    let is_suppressed = column.signed(8)? < 0;
    Ok((!is_suppressed).then_some(pages))
}

impl Page {
    pub fn element_count(&self) -> usize {
        (self.elements.end - self.elements.start) as usize
    }

    /// Its bytes, where an element has so many bits.
    pub fn unpack(&self, file: &File, bits: usize) -> Decoded<Vec<u8>> {
        let length = (self.element_count() * bits).div_ceil(8);
        if !self.has_checksum {
            return decompress(&self.locator.read(file, 0)?, length);
        }
        let stored = self.locator.read(file, CHECKSUM_BYTES)?;
        let stored =
            checked(&stored, u64::from_le_bytes).map_err(|fault| fault.within("a page"))?;
        decompress(stored.0, length)
    }
}
