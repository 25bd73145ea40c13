//! What the branches of a tree hold, from their leaves and classes.

use std::collections::HashSet;
use std::ops::Range;

use arrow_schema::DataType;
use sagrada_rootio::{Decoded, Layouts, Link, Object};

use super::{NUMBERS, Shape};

/// A `std::vector` starts with a byte count, a version and its length.
const VECTOR_HEADER: usize = 10;
/// The types of a branch that holds one member of all objects in a collection.
const MEMBER_OF_COLLECTION: [i64; 2] = [31, 41];
/// Keeps a damaged title from asking for all the memory.
const MAX_FIXED_ITEMS: usize = 1 << 24;
/// Of branches within branches.
const MAX_LEVELS: usize = 100;

/// One leaf that can be read.
#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    pub shape: Shape,
    /// The bytes to skip in each entry.
    pub header: usize,
    /// The bytes of an entry, if the branch has other leaves too.
    pub stride: Option<usize>,
    /// The entries of each basket, and its position in the file.
    pub baskets: Vec<(Range<u64>, u64)>,
}

/// The columns of a tree, and the names of the branches that cannot be read.
#[derive(Default)]
pub(super) struct Branches {
    pub columns: Vec<Column>,
    pub unreadable: Vec<String>,
}

impl Branches {
    pub fn of(tree: &Object, layouts: &Layouts) -> Decoded<Self> {
        let (mut found, mut seen) = (Self::default(), HashSet::new());
        let mut levels = vec![(String::new(), tree.items_of("fBranches")?.into_iter())];
        while let Some((parent, siblings)) = levels.last_mut() {
            let Some(link) = siblings.next() else {
                levels.pop();
                continue;
            };
            let branch = link.read()?;
            let (name, children) = (full_name(&branch, parent), branch.items_of("fBranches")?);
            if !seen.insert(link.id()) || levels.len() > MAX_LEVELS {
                return Err("its branches nest without end".into());
            }
            if !children.is_empty() {
                levels.push((name, children.into_iter()));
                continue;
            }
            let leaves = branch.items_of("fLeaves")?.into_iter().map(Link::read);
            match columns(
                &branch,
                &name,
                &leaves.collect::<Decoded<Vec<_>>>()?,
                layouts,
            ) {
                Some(columns) => found.columns.extend(columns),
                None => found.unreadable.push(name),
            }
        }
        Ok(found)
    }
}

fn full_name(branch: &Object, parent: &str) -> String {
    let name = branch.text("fName");
    let name = name.split('[').next().unwrap_or_default();
    let name = name.trim_end_matches('.');
    if parent.is_empty() || name.contains('.') {
        name.to_owned()
    } else {
        format!("{parent}.{name}")
    }
}

/// Those of a branch that has no branches in it, if it can be read.
fn columns(
    branch: &Object,
    name: &str,
    leaves: &[Object],
    layouts: &Layouts,
) -> Option<Vec<Column>> {
    let column = |name, (shape, header), stride| Column {
        name,
        shape,
        header,
        stride,
        baskets: baskets(branch),
    };
    match leaves {
        [leaf] if leaf.class == "TLeafElement" => element_shape(branch, leaf, layouts)
            .map(|shape| vec![column(name.to_owned(), shape, None)]),
        [leaf] => leaf_shape(leaf).map(|shape| vec![column(name.to_owned(), (shape, 0), None)]),
        leaves => leaves
            .iter()
            .map(|leaf| leaf_shape(leaf).filter(|shape| !shape.has_offsets()))
            .collect::<Option<Vec<_>>>()
            .map(|shapes| {
                let bytes = |shapes: &[Shape]| {
                    shapes
                        .iter()
                        .map(|shape| shape.width() * shape.fixed_items())
                        .sum::<usize>()
                };
                let of_leaf = |index: usize| {
                    let name = format!("{name}.{}", leaves[index].text("fName"));
                    column(
                        name,
                        (shapes[index].clone(), bytes(&shapes[..index])),
                        Some(bytes(&shapes)),
                    )
                };
                (0..leaves.len()).map(of_leaf).collect()
            }),
    }
}

fn baskets(branch: &Object) -> Vec<(Range<u64>, u64)> {
    let starts = branch
        .ints("fBasketEntry")
        .into_iter()
        .map(|entry| entry as u64);
    let ends = starts
        .clone()
        .skip(1)
        .chain([branch.int("fEntries") as u64]);
    let positions = branch
        .ints("fBasketSeek")
        .into_iter()
        .take(branch.int("fWriteBasket") as usize);
    starts
        .zip(ends)
        .zip(positions)
        .map(|((start, end), position)| (start..end, position as u64))
        .collect()
}

fn leaf_shape(leaf: &Object) -> Option<Shape> {
    let letter = match leaf.class.strip_prefix("TLeaf")? {
        "C" => return Some(string()),
        "G" => 'L',
        letter => letter.parse().ok()?,
    };
    let is_unsigned = leaf.int("fIsUnsigned") != 0 && "BSIL".contains(letter);
    let letter = if is_unsigned {
        letter.to_ascii_lowercase()
    } else {
        letter
    };
    let (item, ..) = NUMBERS.iter().find(|(_, known, ..)| *known == letter)?;
    with_dimensions(item, leaf, leaf.has("fLeafCount"))
}

/// The shape of a C++ object or member, and the bytes that each entry starts with.
fn element_shape(branch: &Object, leaf: &Object, layouts: &Layouts) -> Option<(Shape, usize)> {
    let code = branch.int("fStreamerType");
    let is_in_collection = MEMBER_OF_COLLECTION.contains(&branch.int("fType"));
    // Codes from 20 are fixed arrays; those from 40 are counted, and start with a flag.
    if let Some((item, ..)) = NUMBERS
        .iter()
        .find(|(_, _, codes, _)| code < 60 && codes.contains(&(code % 20)))
    {
        let is_counted = code > 40;
        let shape = with_dimensions(item, leaf, is_counted || is_in_collection)?;
        return (!(is_counted && is_in_collection)).then_some((shape, usize::from(is_counted)));
    }
    let class = branch.text("fClassName");
    let (type_name, is_member) = match usize::try_from(branch.int("fID")) {
        Ok(member) => (
            layouts.member_type(&class, branch.int("fClassVersion"), member)?,
            true,
        ),
        Err(_) => (&*class, false),
    };
    match type_name.trim_start_matches("std::") {
        _ if is_in_collection => None,
        "TString" => Some((string(), 0)),
        "string" => Some((string(), if is_member { 6 } else { 0 })),
        container => {
            let (template, argument) = container.strip_suffix('>')?.split_once('<')?;
            let (item, ..) = NUMBERS
                .iter()
                .find(|(.., names)| names.contains(&argument.trim()))?;
            let shape = Shape {
                item: item.clone(),
                is_jagged: true,
                dimensions: Vec::new(),
            };
            matches!(template, "vector" | "ROOT::VecOps::RVec").then_some((shape, VECTOR_HEADER))
        }
    }
}

/// The fixed dimensions stand in the leaf's title, as in `m[n][3]`; their product is its length.
fn with_dimensions(item: &DataType, leaf: &Object, is_jagged: bool) -> Option<Shape> {
    let length = usize::try_from(leaf.int("fLen"))
        .ok()
        .filter(|length| (1..=MAX_FIXED_ITEMS).contains(length))?;
    let title = leaf.text("fTitle");
    let bracketed = title.split('[').skip(1);
    let mut dimensions: Vec<usize> = bracketed
        .filter_map(|size| size.split(']').next()?.parse().ok())
        .collect();
    if dimensions
        .iter()
        .try_fold(1_usize, |product, size| product.checked_mul(*size))
        != Some(length)
    {
        dimensions = vec![length];
    }
    Some(Shape {
        item: item.clone(),
        is_jagged,
        dimensions,
    })
}

fn string() -> Shape {
    Shape {
        item: DataType::Utf8,
        is_jagged: false,
        dimensions: Vec::new(),
    }
}
