//! What a branch holds, from its leaves and classes.

use arrow_schema::DataType;
use sagrada_rootio::{Decoded, Fault, Layout, Layouts, Link, Object};

use super::NUMBERS;
use super::entries::{Format, Prefix};
use super::numbers::Numbers;
use super::types::{
    BASE, COUNTED_ARRAY, FIRST_OBJECT, FIXED_ARRAY, Members, Types, in_arrays, is_framed,
    is_in_place, layout_of_pair,
};
use super::values::{ClassHeader, ClassPart, Step, Values};
use crate::arrays::unsupported;

// ROOT's codes for what a `TBranchElement` is.
const OWN_STREAMER: i64 = -1;
const SPLIT_COLLECTION: [i64; 2] = [3, 4];
const MEMBER_OF_COLLECTION: [i64; 2] = [31, 41];
/// Each of its columns holds the types of all the others.
const MAX_VARYING_LEAVES: usize = 1000;

/// One column of a branch.
pub(super) struct Content {
    /// Its name, if the branch has several leaves.
    pub leaf_name: Option<String>,
    /// The leaf, as [`Link::id`] has it.
    pub id: Option<usize>,
    /// Likewise the leaf that holds its lengths.
    pub counter: Option<usize>,
    pub stored_type: String,
    pub format: Decoded<Format>,
}

/// Whether a branch holds the sizes of a collection, whose members are the branches in it.
pub(super) fn is_split_collection(branch: &Object) -> bool {
    branch.class == "TBranchElement" && SPLIT_COLLECTION.contains(&branch.int("fType"))
}

/// Whether a branch holds whole objects where it could hold their members. ROOT does that with
/// classes that have streamers of their own, and nothing else in the file tells which those are.
pub(super) fn may_have_own_streamer(branch: &Object) -> bool {
    let is_whole_member = branch.int("fID") >= 0 && is_in_place(branch.int("fStreamerType"));
    match branch.class {
        "TBranchElement" => is_whole_member || branch.int("fType") == OWN_STREAMER,
        class => class == "TBranchObject",
    }
}

/// The columns that a branch holds itself.
pub(super) fn contents(branch: &Object, types: &mut Types) -> Decoded<Vec<Content>> {
    let links = branch.items_of("fLeaves")?;
    types.start_column(links.len())?;
    let leaves = links
        .iter()
        .copied()
        .map(Link::read)
        .collect::<Decoded<Vec<_>>>()?;
    let types_and_formats = match (branch.class, &leaves[..]) {
        ("TBranchElement", [leaf]) => vec![element(branch, leaf, types)],
        // A base class without members has no leaf, and so no dimensions either.
        ("TBranchElement", []) => vec![element(branch, branch, types)],
        ("TBranchObject", [leaf]) => vec![whole_object(branch, leaf, types)],
        ("TBranch", [leaf]) => vec![(leaf_type(leaf), single_leaf(leaf))],
        ("TBranch", [_, _, ..]) => {
            let stored_types = leaves.iter().map(leaf_type);
            stored_types
                .zip(leaf_list(&links, &leaves, types)?)
                .collect()
        }
        (class, _) => {
            return Ok(vec![Content {
                leaf_name: None,
                id: None,
                counter: None,
                stored_type: branch.text("fClassName").into(),
                format: unsupported(format!("it is a `{class}` with {} leaves", leaves.len())),
            }]);
        }
    };
    let mut contents = Vec::new();
    for (index, (stored_type, format)) in types_and_formats.into_iter().enumerate() {
        let counter = leaves.get(index).map(|leaf| leaf.link("fLeafCount"));
        contents.push(Content {
            leaf_name: (leaves.len() > 1).then(|| leaves[index].text("fName").into()),
            id: links.get(index).copied().map(Link::id),
            counter: counter.transpose()?.flatten().map(Link::id),
            stored_type,
            format,
        });
    }
    Ok(contents)
}

/// The type of a plain leaf's items, in C++.
fn item_type<'a>(leaf: &Object<'a>) -> &'a str {
    let letter = match leaf.class.trim_start_matches("TLeaf") {
        "C" => return "char*",
        "D32" => return "Double32_t",
        "F16" => return "Float16_t",
        "G" => 'L',
        letter => letter.parse().unwrap_or('?'),
    };
    let is_unsigned = leaf.int("fIsUnsigned") != 0 && "BSIL".contains(letter);
    let letter = if is_unsigned {
        letter.to_ascii_lowercase()
    } else {
        letter
    };
    let number = NUMBERS.iter().find(|(_, known, ..)| *known == letter);
    number.map_or(leaf.class, |(.., names)| names[0])
}

fn leaf_type(leaf: &Object) -> String {
    with_brackets(item_type(leaf), leaf)
}

/// The sizes in a leaf's title, as in `m[n][3]`. What has a comma is the range of its numbers.
fn sizes(leaf: &Object) -> Vec<String> {
    let title = leaf.text("fTitle");
    let bracketed = title
        .split('[')
        .skip(1)
        .filter_map(|rest| rest.split(']').next());
    bracketed
        .filter(|size| !size.contains(','))
        .map(String::from)
        .collect()
}

fn with_brackets(type_name: &str, leaf: &Object) -> String {
    let brackets = sizes(leaf).into_iter().map(|size| format!("[{size}]"));
    type_name.to_owned() + &brackets.collect::<String>()
}

/// The product of a leaf's fixed dimensions is its length.
fn in_arrays_of(leaf: &Object, numbers: Numbers) -> Decoded<Values> {
    let dimensions: Vec<_> = sizes(leaf)
        .iter()
        .filter_map(|size| size.parse().ok())
        .collect();
    in_arrays(
        Values::Numbers(numbers),
        &dimensions,
        leaf.int("fLen") as usize,
    )
}

/// The values of a plain leaf; of a counted array, its items.
fn leaf_values(leaf: &Object) -> Decoded<Values> {
    if leaf.class == "TLeafC" {
        return Ok(Values::strings(false));
    }
    match Numbers::of_name(item_type(leaf), &leaf.text("fTitle")) {
        Some(numbers) => in_arrays_of(leaf, numbers),
        None => unsupported(format!("it has a leaf of the class `{}`", leaf.class)),
    }
}

fn is_counted(leaf: &Object) -> bool {
    leaf.has("fLeafCount") && leaf.class != "TLeafC"
}

fn single_leaf(leaf: &Object) -> Decoded<Format> {
    let values = leaf_values(leaf)?;
    Ok(if is_counted(leaf) {
        Format::Many(Prefix::None, values)
    } else {
        Format::bare(values)
    })
}

/// The format of each leaf of a list such as `n/I:x[n]/F:y/D`.
fn leaf_list(
    links: &[Link],
    leaves: &[Object],
    types: &mut Types,
) -> Decoded<Vec<Decoded<Format>>> {
    let for_all = |fault: Fault| Ok(vec![Err(fault); leaves.len()]);
    let values: Vec<_> = match leaves.iter().map(leaf_values).collect() {
        Ok(values) => values,
        Err(fault) => return for_all(fault),
    };
    let widths: Option<Vec<_>> = values.iter().map(Values::stored_width).collect();
    if let Some(widths) = widths.filter(|_| !leaves.iter().any(is_counted)) {
        let (stride, mut end) = (widths.iter().sum(), 0);
        let fixed = |(values, width)| {
            let offset = end;
            end += width;
            Ok(Format::Fixed {
                values,
                offset,
                stride,
            })
        };
        return Ok(values.into_iter().zip(widths).map(fixed).collect());
    }
    if leaves.len() > MAX_VARYING_LEAVES {
        let reason =
            format!("it is one of over {MAX_VARYING_LEAVES} leaves, of which some vary in size");
        return for_all(Fault::Unsupported(reason));
    }
    types.start_column(leaves.len() * leaves.len())?;
    let (mut members, mut steps) = (Members::default(), Vec::new());
    for (leaf, values) in leaves.iter().zip(values) {
        let name = leaf.text("fName");
        let Some(counter) = leaf.link("fLeafCount")?.filter(|_| is_counted(leaf)) else {
            steps.push(Step::Member(members.add(&name, values)));
            continue;
        };
        let earlier = &links[..steps.len()];
        let Some(counter) = earlier.iter().position(|link| link.id() == counter.id()) else {
            let reason =
                format!("its list of leaves has `{name}`, whose length is in another branch");
            return for_all(Fault::Unsupported(reason));
        };
        let member = members.add(&name, Values::lists(values));
        steps.push(Step::Counted {
            member,
            counter,
            has_flag: false,
        });
    }
    let list = members.into_objects(ClassPart {
        class: "list of leaves".into(),
        header: ClassHeader::None,
        steps,
    });
    let leaf = |index| Ok(Format::Leaf(index, list.clone()));
    Ok((0..leaves.len()).map(leaf).collect())
}

/// The old kind of branch for objects, which has them stream themselves.
fn whole_object(branch: &Object, leaf: &Object, types: &mut Types) -> (String, Decoded<Format>) {
    let class = branch.text("fClassName");
    let prefix = if leaf.number("fVirtual") == Some(0.0) {
        Prefix::None
    } else {
        Prefix::ClassName
    };
    let values = types.named(&class);
    (
        class.into(),
        values.map(|values| Format::Single(prefix, values)),
    )
}

/// The type and the format of a C++ object, or of a member of one.
fn element(branch: &Object, leaf: &Object, types: &mut Types) -> (String, Decoded<Format>) {
    if is_split_collection(branch) {
        let sizes = Values::Numbers(Numbers::plain(DataType::Int32));
        return ("int".into(), Ok(Format::bare(sizes)));
    }
    let class = branch.text("fClassName");
    let pair = layout_of_pair(&class);
    let layout = pair
        .as_ref()
        .or_else(|| layout_of(branch, &class, types.layouts));
    let Ok(index) = usize::try_from(branch.int("fID")) else {
        let format = unsplit(branch, &class, layout, types);
        return (class.into(), format);
    };
    let member = layout.and_then(|layout| layout.members.get(index));
    let code = branch.int("fStreamerType");
    let comment = member.map_or("", |member| &member.comment);
    let numbers = Numbers::of_code(code % FIXED_ARRAY, comment).filter(|_| code < FIRST_OBJECT);
    let (prefix, values) = match (numbers, member) {
        (Some(numbers), _) if code > COUNTED_ARRAY => (Prefix::Flag, in_arrays_of(leaf, numbers)),
        (Some(numbers), _) => (Prefix::None, in_arrays_of(leaf, numbers)),
        (None, Some(member)) => {
            let prefix = if is_framed(member) {
                Prefix::Frame
            } else {
                Prefix::None
            };
            (prefix, types.member(member))
        }
        (None, None) => {
            let reason = format!("the file does not describe the class `{class}`");
            (Prefix::None, unsupported(reason))
        }
    };
    let type_name = match member {
        Some(member) if member.type_name == "BASE" => member.name.clone(),
        Some(member) if prefix == Prefix::Flag => member.type_name.replace('*', ""),
        Some(member) => member.type_name.clone(),
        None => format!("member of {class}"),
    };
    let is_in_collection = MEMBER_OF_COLLECTION.contains(&branch.int("fType"));
    let format = values.and_then(|values| match (is_in_collection, prefix) {
        (true, Prefix::Flag) => unsupported("it is a counted array in each object of a collection"),
        (true, _) if code == BASE => {
            unsupported("it is an unsplit base class in a split collection")
        }
        (true, _) | (false, Prefix::Flag) => Ok(Format::Many(prefix, values)),
        (false, Prefix::None) => Ok(Format::bare(values)),
        (false, _) => Ok(Format::Single(prefix, values)),
    });
    let mut stored_type = with_brackets(&type_name, leaf);
    // In a collection, the leaf's title may give only the collection's size.
    if let Some(member) = member.filter(|_| is_in_collection && sizes(leaf).len() == 1) {
        stored_type.extend(member.dimensions.iter().map(|size| format!("[{size}]")));
    }
    (stored_type, format)
}

/// A file that was merged from others may describe several versions of a class.
fn layout_of<'a>(branch: &Object, class: &str, layouts: &'a Layouts) -> Option<&'a Layout> {
    let checksum = branch.int("fCheckSum") as u32;
    let mut versions = layouts.versions(class).iter();
    versions
        .rfind(|layout| layout.checksum == checksum)
        .or_else(|| layouts.get(class, Some(branch.int("fClassVersion"))))
}

fn unsplit(
    branch: &Object,
    class: &str,
    layout: Option<&Layout>,
    types: &mut Types,
) -> Decoded<Format> {
    if types.is_container(class) {
        return Ok(Format::Single(Prefix::Frame, types.named(class)?));
    }
    let values = match types.named(class) {
        Ok(Values::Objects(_)) | Err(_) => {
            types.objects(class, layout, branch.int("fType") == OWN_STREAMER)?
        }
        Ok(strings_or_numbers) => strings_or_numbers,
    };
    Ok(Format::Single(Prefix::None, values))
}
