//! Opening an RNTuple, and reading its entries cluster by cluster.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;
use sagrada_rootio::{Decoded, Fault, MAX_UNPACKED_BYTES};

use super::clusters::{Cluster, read_group};
use super::columns::Source;
use super::fields::Field;
use super::metadata::Metadata;
use super::types::Nesting;
use crate::arrays::{BATCH_BYTES, UniqueNames, require_room};
use crate::table::{ColumnsReader, Contents, RootColumn, Storage};

struct NTuple {
    metadata: Metadata,
    /// The top-level fields with their names. `None` for one that cannot be read.
    fields: Vec<Option<(String, Field)>>,
}

struct NTupleReader {
    ntuple: Arc<NTuple>,
    file: File,
    fields: Vec<(String, Field)>,
    /// Those of the present group.
    clusters: Vec<Cluster>,
    /// How many entries have last fitted into a batch.
    max_rows: u64,
}

/// The columns of the RNTuple that has this anchor.
pub(crate) fn describe(file: &File, anchor: &[u8]) -> Decoded<Contents> {
    let metadata = Metadata::read(file, anchor)?;
    let (mut columns, mut fields, mut names) = (Vec::new(), Vec::new(), UniqueNames::default());
    let records = metadata.fields.iter().enumerate();
    for (index, record) in records.filter(|(index, record)| record.parent == *index) {
        let name = names.add(record.name.clone());
        let mut source = Source {
            file,
            cluster: &Cluster::default(),
            budget: 0,
        };
        let described = Nesting::top(&metadata).field(index).and_then(|mut field| {
            let layout = field.read(&mut source, 0..0)?.field(&name);
            require_room(layout.data_type())?;
            Ok((field, layout))
        });
        let layout = match described {
            Ok((field, layout)) => {
                fields.push(Some((name.clone(), field)));
                Ok(layout)
            }
            Err(Fault::Unsupported(reason)) => {
                fields.push(None);
                Err(reason)
            }
            Err(fault) => return Err(fault.within(format_args!("the field `{name}`"))),
        };
        let stated = [&record.type_alias, &record.type_name]
            .into_iter()
            .find(|name| !name.is_empty());
        columns.push(RootColumn {
            name,
            short_name: None,
            stored_as: record.name.clone(),
            stored_type: stated.map_or("untyped", |name| name).into(),
            field: layout,
        });
    }
    Ok(Contents {
        entries: metadata.entries(),
        columns,
        storage: Arc::new(NTuple { metadata, fields }),
    })
}

impl Storage for NTuple {
    fn reader(self: Arc<Self>, file: File, columns: &[usize]) -> Box<dyn ColumnsReader> {
        Box::new(NTupleReader {
            fields: columns
                .iter()
                .filter_map(|column| self.fields[*column].clone())
                .collect(),
            ntuple: self,
            file,
            clusters: Vec::new(),
            max_rows: u64::MAX,
        })
    }
}

impl ColumnsReader for NTupleReader {
    /// A batch ends with its cluster. If its entries take too much memory, half as many are tried.
    fn read(&mut self, wanted: Range<u64>) -> Decoded<(usize, Vec<ArrayRef>)> {
        let cluster = self.cluster_of(wanted.start)?;
        let end = wanted.end.min(self.clusters[cluster].entries.end);
        loop {
            let rows = self.max_rows.min(end - wanted.start);
            match self.read_in(cluster, wanted.start, rows) {
                Err(Fault::TooLarge(_)) if rows > 1 => self.max_rows = rows / 2,
                arrays => return Ok((rows as usize, arrays?)),
            }
        }
    }
}

impl NTupleReader {
    fn cluster_of(&mut self, entry: u64) -> Decoded<usize> {
        let find = |clusters: &[Cluster]| {
            let index = clusters.partition_point(|cluster| cluster.entries.end <= entry);
            clusters
                .get(index)?
                .entries
                .contains(&entry)
                .then_some(index)
        };
        if let Some(index) = find(&self.clusters) {
            return Ok(index);
        }
        let metadata = &self.ntuple.metadata;
        let mut groups = metadata.groups.iter();
        if let Some(group) = groups.find(|group| group.entries.contains(&entry)) {
            self.clusters = read_group(&self.file, metadata, group)?;
        }
        self.max_rows = u64::MAX;
        find(&self.clusters).ok_or_else(|| format!("entry {entry} is in no cluster").into())
    }

    fn read_in(&mut self, cluster: usize, first: u64, rows: u64) -> Decoded<Vec<ArrayRef>> {
        let cluster = &self.clusters[cluster];
        let mut source = Source {
            file: &self.file,
            cluster,
            budget: if rows > 1 {
                BATCH_BYTES
            } else {
                MAX_UNPACKED_BYTES
            },
        };
        let start = first - cluster.entries.start;
        let read = |(name, field): &mut (String, Field)| match field
            .read(&mut source, start..start + rows)
        {
            Ok(part) => Ok(part.array),
            Err(fault) => Err(fault.within(format_args!("the field `{name}`"))),
        };
        self.fields.iter_mut().map(read).collect()
    }
}
