//! What the anchor, the header and the footer say.

use std::fs::File;
use std::ops::Range;

use sagrada_rootio::{Cursor, Decoded};

use super::envelope::{Envelope, EnvelopeKind, EnvelopeLink, Locator, Reader, checked};
use crate::arrays::unsupported;

/// The anchor's fields follow its length and the version of its class.
const ANCHOR_HEADER_BYTES: usize = 6;

const FIELD_IS_ARRAY: u64 = 1;
const COLUMN_IS_DEFERRED: u64 = 1;
const COLUMN_HAS_RANGE: u64 = 2;

#[derive(Default)]
pub(super) struct Metadata {
    pub fields: Vec<FieldRecord>,
    /// The physical ones, which have pages.
    pub columns: Vec<ColumnRecord>,
    pub groups: Vec<ClusterGroup>,
    /// The other envelopes repeat it, to show that they belong to this header.
    pub header_checksum: u64,
}

pub(super) struct FieldRecord {
    pub name: String,
    pub type_name: String,
    pub type_alias: String,
    pub role: u64,
    pub array_size: Option<u64>,
    /// Its own index, if it is at the top.
    pub parent: usize,
    pub children: Vec<usize>,
    /// Its own, or for a projected field those of its source.
    pub columns: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct ColumnRecord {
    pub type_code: u64,
    pub bits: usize,
    field: usize,
    /// A field may have several sets of columns, of which each cluster uses one.
    pub representation: u64,
    /// The elements before this one are zeros. If it is negative, they are in another set.
    pub first_element: i64,
    /// The least and the greatest of quantised numbers.
    pub range: Option<(f64, f64)>,
}

pub(super) struct ClusterGroup {
    pub entries: Range<u64>,
    pub page_list: EnvelopeLink,
}

impl Metadata {
    pub fn read(file: &File, anchor: &[u8]) -> Decoded<Self> {
        let [header, footer] =
            links(anchor).map_err(|fault| fault.within("an RNTuple's anchor"))?;
        let header = Envelope::read(file, header, EnvelopeKind::Header)?;
        let mut metadata = Self {
            header_checksum: header.checksum,
            ..Self::default()
        };
        let mut header = header.payload();
        header.require_no_features()?;
        // Its name, its description and its writer.
        for _ in 0..3 {
            header.string()?;
        }
        metadata.add_schema(&mut header)?;

        let footer = Envelope::read(file, footer, EnvelopeKind::Footer)?;
        let mut footer = footer.payload();
        footer.require_no_features()?;
        metadata.require_same_header(&mut footer)?;
        metadata.add_schema(&mut footer.frame()?)?;
        metadata.groups = footer.frames(ClusterGroup::read)?;
        metadata.groups.retain(|group| !group.entries.is_empty());
        metadata.groups.sort_by_key(|group| group.entries.start);
        Ok(metadata)
    }

    pub fn entries(&self) -> u64 {
        self.groups.last().map_or(0, |group| group.entries.end)
    }

    pub fn require_same_header(&self, envelope: &mut Reader) -> Decoded<()> {
        if envelope.unsigned(8)? != self.header_checksum {
            return Err("the envelopes of an RNTuple do not belong together".into());
        }
        Ok(())
    }

    /// The footer continues the header's lists, with what was added while the file was written.
    fn add_schema(&mut self, schema: &mut Reader) -> Decoded<()> {
        let (first_field, first_column) = (self.fields.len(), self.columns.len());
        self.fields.extend(schema.frames(FieldRecord::read)?);
        self.columns.extend(schema.frames(ColumnRecord::read)?);
        let aliases = schema.frames(|alias| Ok((alias.size()?, alias.size()?)))?;
        for child in first_field..self.fields.len() {
            let parent = self.fields[child].parent;
            if parent != child {
                let parent = self.fields.get_mut(parent).ok_or("a field has no parent")?;
                parent.children.push(child);
            }
        }
        let own =
            (first_column..self.columns.len()).map(|column| (column, self.columns[column].field));
        for (column, field) in own.chain(aliases) {
            let field = self
                .fields
                .get_mut(field)
                .filter(|_| column < self.columns.len());
            field
                .ok_or("a column belongs to no field")?
                .columns
                .push(column);
        }
        Ok(())
    }
}

/// Those to the header and the footer. The anchor is big-endian, as all of ROOT's objects are.
fn links(anchor: &[u8]) -> Decoded<[EnvelopeLink; 2]> {
    let fields = anchor.get(ANCHOR_HEADER_BYTES..).unwrap_or_default();
    let mut cursor = Cursor::new(checked(fields, u64::from_be_bytes)?.0);
    let epoch = cursor.unsigned(2)?;
    if epoch != 1 {
        return unsupported(format!(
            "the format is of the epoch {epoch}, and only 1 is read"
        ));
    }
    cursor.take(3 * 2)?;
    let mut link = || -> Decoded<_> {
        let (position, size) = (cursor.unsigned(8)?, cursor.unsigned(8)? as usize);
        Ok(EnvelopeLink {
            locator: Locator { position, size },
            length: cursor.unsigned(8)? as usize,
        })
    };
    Ok([link()?, link()?])
}

impl FieldRecord {
    fn read(record: &mut Reader) -> Decoded<Self> {
        // The versions of the field and of its type.
        record.unsigned(8)?;
        let (parent, role, flags) = (record.size()?, record.unsigned(2)?, record.unsigned(2)?);
        let (name, type_name, type_alias) = (record.string()?, record.string()?, record.string()?);
        let _description = record.string()?;
        let array_size = (flags & FIELD_IS_ARRAY != 0).then(|| record.unsigned(8));
        Ok(Self {
            name,
            type_name,
            type_alias,
            role,
            array_size: array_size.transpose()?,
            parent,
            children: Vec::new(),
            columns: Vec::new(),
        })
    }
}

impl ColumnRecord {
    fn read(record: &mut Reader) -> Decoded<Self> {
        let (type_code, bits, field) = (record.unsigned(2)?, record.unsigned(2)?, record.size()?);
        let (flags, representation) = (record.unsigned(2)?, record.unsigned(2)?);
        let first_element = if flags & COLUMN_IS_DEFERRED != 0 {
            record.signed(8)?
        } else {
            0
        };
        let mut bound = || record.unsigned(8).map(f64::from_bits);
        let range = if flags & COLUMN_HAS_RANGE != 0 {
            Some((bound()?, bound()?))
        } else {
            None
        };
        Ok(Self {
            type_code,
            bits: bits as usize,
            field,
            representation,
            first_element,
            range,
        })
    }
}

impl ClusterGroup {
    fn read(record: &mut Reader) -> Decoded<Self> {
        let (first, span) = (record.unsigned(8)?, record.unsigned(8)?);
        let end = first
            .checked_add(span)
            .filter(|end| i64::try_from(*end).is_ok());
        let _clusters = record.size()?;
        Ok(Self {
            entries: first..end.ok_or("a group of clusters has too many entries")?,
            page_list: record.link()?,
        })
    }
}
