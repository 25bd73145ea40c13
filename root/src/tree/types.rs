//! From the name of a C++ type, and the file's descriptions of classes, to how it is stored.

use std::sync::Arc;

use arrow_schema::DataType;
use sagrada_rootio::{Decoded, Fault, Layout, Layouts, Member};

use super::numbers::Numbers;
use super::values::{ClassHeader, ClassPart, Objects, Step, Values};
use crate::arrays::{MAX_FIXED_ITEMS, MAX_TYPE_DEPTH, MemberName, member_names, unsupported};

/// Classes that hold several of one another would else unfold without bound.
const MAX_TYPE_PARTS: usize = 10_000;
/// The same for all the columns of a tree together.
const MAX_TREE_PARTS: usize = 2_000_000;

// ROOT's codes for how a member is stored. Those below `FIXED_ARRAY` are numbers.
pub(super) const BASE: i64 = 0;
const CHAR_POINTER: i64 = 7;
pub(super) const FIXED_ARRAY: i64 = 20;
pub(super) const COUNTED_ARRAY: i64 = 40;
pub(super) const FIRST_OBJECT: i64 = 60;
const ANY_OBJECT: i64 = 62;
const CONTAINER: i64 = 300;
/// Objects in place, pointers that are never null, and fixed arrays of objects.
const IN_PLACE: [i64; 9] = [61, ANY_OBJECT, 63, 65, 66, 67, 68, 81, 82];
/// Fixed arrays of `TString`, `TObject` and `TNamed`; containers, and fixed arrays of those.
const FRAMED: [i64; 8] = [85, 86, 87, CONTAINER, 320, 365, 385, 500];

#[rustfmt::skip]
const SEQUENCES: [&str; 10] = [
    "vector", "list", "forward_list", "deque", "set", "multiset", "unordered_set",
    "unordered_multiset", "ROOT::VecOps::RVec", "ROOT::RVec",
];
const MAPS: [&str; 4] = ["map", "multimap", "unordered_map", "unordered_multimap"];
/// These write themselves, whatever the file says of their members.
#[rustfmt::skip]
const OWN_STREAMERS: [&str; 12] = [
    "TBtree", "TClonesArray", "TCollection", "TExMap", "THashList", "THashTable", "TList", "TMap",
    "TMatrixTSym", "TObjArray", "TOrdCollection", "TSeqCollection",
];

/// Works out the types of a tree's columns.
pub(super) struct Types<'a> {
    pub layouts: &'a Layouts,
    depth: usize,
    /// The members and items that have been unfolded for the present column, and for all before.
    parts: usize,
    earlier_parts: usize,
}

/// The members of a class and its bases that have been met so far.
#[derive(Default)]
pub(super) struct Members {
    names: Vec<MemberName>,
    values: Vec<Values>,
}

impl Members {
    pub fn add(&mut self, name: &str, values: Values) -> usize {
        self.names.push((None, name.into()));
        self.values.push(values);
        self.values.len() - 1
    }

    pub fn into_objects(self, part: ClassPart) -> Values {
        Values::Objects(Objects {
            part: Arc::new(part),
            names: member_names(&self.names).into(),
            members: self.values,
            count: 0,
        })
    }
}

impl<'a> Types<'a> {
    pub fn new(layouts: &'a Layouts) -> Self {
        Self {
            layouts,
            depth: 0,
            parts: 0,
            earlier_parts: 0,
        }
    }

    /// Goes on to another column, or to a list of leaves whose columns have so many parts.
    pub fn start_column(&mut self, parts: usize) -> Decoded<()> {
        self.earlier_parts += std::mem::take(&mut self.parts) + parts;
        if self.earlier_parts > MAX_TREE_PARTS {
            let reason = format!("the types of a tree have over {MAX_TREE_PARTS} members");
            return Err(Fault::TooLarge(reason));
        }
        Ok(())
    }

    /// Values of a type, as a container holds them.
    pub fn named(&mut self, type_name: &str) -> Decoded<Values> {
        self.nested(|types| types.resolve(plain_name(type_name)))
    }

    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<T> {
        self.parts += 1;
        if self.depth == MAX_TYPE_DEPTH || self.parts > MAX_TYPE_PARTS {
            return unsupported("its type holds itself, or has too many levels or members");
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn resolve(&mut self, name: &str) -> Decoded<Values> {
        if name.ends_with('*') {
            return unsupported(format!("it holds pointers (`{name}`)"));
        }
        if let Some(numbers) = Numbers::of_name(name, "") {
            return Ok(Values::Numbers(numbers));
        }
        if let Some(numbers) = numbers_of_array_class(name) {
            return Ok(Values::lists(numbers));
        }
        let (template, arguments) = split_template(name);
        match (template, &arguments[..]) {
            ("string" | "basic_string" | "TString", _) => Ok(Values::strings(false)),
            ("bitset", _) => Ok(Values::lists(plain(DataType::Boolean))),
            (_, [item, ..]) if SEQUENCES.contains(&template) => self.named(item).map(Values::lists),
            (_, [key, value, ..]) if MAPS.contains(&template) => {
                self.map_entries(key, value).map(Values::lists)
            }
            _ => match self.proxied_item(name) {
                Some(item) => self.named(item).map(Values::lists),
                None => self.objects(name, self.layouts.get(name, None), true),
            },
        }
    }

    /// The file describes a class that acts as a container by one member, `This`, whose comment
    /// starts with the type of the items in angle brackets.
    fn proxied_item(&self, class: &str) -> Option<&'a str> {
        let [only] = &self.layouts.get(class, None)?.members[..] else {
            return None;
        };
        let (item, _) = only.comment.strip_prefix('<')?.rsplit_once('>')?;
        (only.name == "This").then_some(item)
    }

    /// By member, the entries of a map are pairs like any other. One by one, they are a bare key
    /// and a bare value.
    fn map_entries(&mut self, key: &str, value: &str) -> Decoded<Values> {
        let pair = pair_layout(key, value);
        let mut members = Members::default();
        let mut part = self.part("pair", Some(&pair), &mut members)?;
        part.header = ClassHeader::MapEntry;
        Ok(members.into_objects(part))
    }

    /// The objects of a class. Those that a branch holds whole have no header.
    pub fn objects(
        &mut self,
        class: &str,
        layout: Option<&Layout>,
        has_header: bool,
    ) -> Decoded<Values> {
        let mut members = Members::default();
        let mut part = self.part(class, layout, &mut members)?;
        if !has_header {
            part.header = ClassHeader::None;
        }
        Ok(members.into_objects(part))
    }

    fn part(
        &mut self,
        class: &str,
        layout: Option<&Layout>,
        members: &mut Members,
    ) -> Decoded<ClassPart> {
        if let Some(part) = handwritten_part(class, members) {
            return Ok(part);
        }
        if OWN_STREAMERS.contains(&split_template(class).0) {
            return unsupported(format!(
                "it holds a `{class}`, which has a streamer of its own"
            ));
        }
        let pair = layout_of_pair(class);
        let Some(layout) = pair.as_ref().or(layout) else {
            return unsupported(format!("the file does not describe the class `{class}`"));
        };
        let step = |member| self.nested(|types| types.step(member, members));
        Ok(ClassPart {
            class: class.into(),
            steps: layout.members.iter().map(step).collect::<Decoded<_>>()?,
            header: match pair {
                Some(_) => ClassHeader::AnyVersion,
                None => ClassHeader::Version(layout.version, layout.checksum),
            },
        })
    }

    fn base(&mut self, class: &str, members: &mut Members) -> Decoded<Step> {
        if class == "TObject" {
            return Ok(Step::Bookkeeping);
        }
        if self.is_container(class) {
            return Ok(Step::Framed(members.add(class, self.named(class)?)));
        }
        let first = members.names.len();
        let part = self.part(class, self.layouts.get(class, None), members)?;
        for (base, _) in &mut members.names[first..] {
            *base = Some(class.into());
        }
        Ok(if class == "TNamed" {
            Step::WholeBase(part)
        } else {
            Step::Base(part)
        })
    }

    fn step(&mut self, member: &Member, members: &mut Members) -> Decoded<Step> {
        let name = member.name.as_str();
        if member.type_name == "BASE" && !is_framed(member) {
            return self.base(name, members);
        }
        let values = self.member(member)?;
        if (COUNTED_ARRAY..FIRST_OBJECT).contains(&member.code) {
            let mut names = members.names.iter();
            let Some(counter) = names.rposition(|(_, name)| *name == member.counter) else {
                return unsupported(format!("the length of `{name}` is not stored before it"));
            };
            return Ok(Step::Counted {
                member: members.add(name, Values::lists(values)),
                counter,
                has_flag: true,
            });
        }
        let index = members.add(name, values);
        Ok(if is_framed(member) {
            Step::Framed(index)
        } else {
            Step::Member(index)
        })
    }

    /// The values of a member; of a counted array, its items.
    pub fn member(&mut self, member: &Member) -> Decoded<Values> {
        let Member {
            name,
            type_name,
            code,
            ..
        } = member;
        let numbers = |code| Numbers::of_code(code, &member.comment).map(Values::Numbers);
        let values = match *code {
            _ if type_name == "BASE" => Some(self.named(name)?),
            CHAR_POINTER => Some(Values::strings(true)),
            ..FIRST_OBJECT => numbers(code % FIXED_ARRAY),
            _ if IN_PLACE.contains(code) => Some(self.named(type_name.trim_end_matches('*'))?),
            // The file describes no enumeration, but gives the type of a container's items.
            _ if is_framed(member) => match (self.named(type_name), numbers(member.item_code)) {
                (Err(_), Some(items)) if is_sequence(type_name) => Some(Values::lists(items)),
                (values, _) => Some(values?),
            },
            _ if type_name.ends_with('*') => {
                return unsupported(format!("it holds a pointer (`{type_name} {name}`)"));
            }
            _ => None,
        };
        match values {
            Some(values) if member.array_length == 0 => Ok(values),
            Some(values) => in_arrays(values, &member.dimensions, member.array_length),
            None => unsupported(format!(
                "`{type_name} {name}` is stored in a way of its own"
            )),
        }
    }

    /// Whether a type is stored as the containers of the C++ library are.
    pub fn is_container(&self, type_name: &str) -> bool {
        is_library_container(type_name) || self.proxied_item(type_name).is_some()
    }
}

/// Whether a member of this code is an object or a base, and no container or pointer.
pub(super) fn is_in_place(code: i64) -> bool {
    code == BASE || IN_PLACE.contains(&code)
}

/// Whether a length and a version stand before a member, once for all objects of a container.
pub(super) fn is_framed(member: &Member) -> bool {
    FRAMED.contains(&member.code)
}

/// Fixed arrays of `length` values in all, with these dimensions if that is their product.
pub(super) fn in_arrays(values: Values, dimensions: &[i64], length: usize) -> Decoded<Values> {
    if length.cast_signed() < 0 {
        return unsupported("it is an array whose length another member gives");
    }
    if !(1..=MAX_FIXED_ITEMS).contains(&length) {
        return unsupported(format!("it is an array of {length} items"));
    }
    let mut sizes: Vec<_> = dimensions.iter().map(|size| *size as usize).collect();
    let product = sizes
        .iter()
        .try_fold(1_usize, |product, size| product.checked_mul(*size));
    if product != Some(length) || sizes.len() > MAX_TYPE_DEPTH {
        sizes = vec![length];
    }
    let wrap = |items, size| Values::Arrays(size, Box::new(items));
    Ok(sizes.into_iter().rev().fold(values, wrap))
}

/// The few classes with streamers of their own that events often hold.
fn handwritten_part(class: &str, members: &mut Members) -> Option<ClassPart> {
    let mut member = |name, values| Step::Member(members.add(name, values));
    let (header, steps) = match class {
        "TObject" => {
            let bits = Values::Numbers(Numbers::object_bits());
            let identity = member("fUniqueID", plain(DataType::UInt32));
            (
                ClassHeader::None,
                vec![Step::Skip(2), identity, member("fBits", bits)],
            )
        }
        "TDatime" => (
            ClassHeader::None,
            vec![member("fDatime", plain(DataType::UInt32))],
        ),
        // A `TObject` whose number is that of what it refers to, and the number of a process.
        "TRef" => {
            let target = member("ref", plain(DataType::UInt32));
            (
                ClassHeader::None,
                vec![Step::Skip(2), target, Step::Skip(4 + 2)],
            )
        }
        "TRefArray" => {
            let name = member("fName", Values::strings(false));
            let size = member("fSize", plain(DataType::Int32));
            let targets = Step::Counted {
                counter: members.values.len() - 1,
                member: members.add("refs", Values::lists(plain(DataType::UInt32))),
                has_flag: false,
            };
            let steps = vec![Step::Bookkeeping, name, size, Step::Skip(4 + 2), targets];
            (ClassHeader::AnyVersion, steps)
        }
        "TString" => (
            ClassHeader::None,
            vec![member("fData", Values::strings(false))],
        ),
        _ => {
            let numbers = Values::lists(numbers_of_array_class(class)?);
            (ClassHeader::None, vec![member("fArray", numbers)])
        }
    };
    Some(ClassPart {
        class: class.into(),
        header,
        steps,
    })
}

/// Files need not describe a `pair`, since its name says all.
pub(super) fn layout_of_pair(class: &str) -> Option<Layout> {
    let (template, arguments) = split_template(plain_name(class));
    match (template, &arguments[..]) {
        ("pair", [first, second]) => Some(pair_layout(first, second)),
        _ => None,
    }
}

fn pair_layout(first: &str, second: &str) -> Layout {
    let member = |name: &str, type_name: &str| {
        let is_string = matches!(
            split_template(plain_name(type_name)).0,
            "string" | "basic_string"
        );
        let has_frame = is_string || is_library_container(type_name);
        let is_pointer = type_name.ends_with('*');
        Member {
            name: name.into(),
            type_name: type_name.into(),
            code: if has_frame || is_pointer {
                CONTAINER
            } else {
                ANY_OBJECT
            },
            ..Member::default()
        }
    };
    Layout {
        version: 0,
        checksum: 0,
        members: vec![member("first", first), member("second", second)],
    }
}

fn plain(data_type: DataType) -> Values {
    Values::Numbers(Numbers::plain(data_type))
}

/// The items of a `TArrayD` or its like.
fn numbers_of_array_class(class: &str) -> Option<Values> {
    Some(plain(match class.strip_prefix("TArray")? {
        "C" => DataType::Int8,
        "S" => DataType::Int16,
        "I" => DataType::Int32,
        "L" | "L64" => DataType::Int64,
        "F" => DataType::Float32,
        "D" => DataType::Float64,
        _ => return None,
    }))
}

fn is_sequence(type_name: &str) -> bool {
    !type_name.ends_with('*') && SEQUENCES.contains(&split_template(plain_name(type_name)).0)
}

fn is_library_container(type_name: &str) -> bool {
    let (template, _) = split_template(plain_name(type_name));
    template == "bitset" || SEQUENCES.contains(&template) || MAPS.contains(&template)
}

fn plain_name(type_name: &str) -> &str {
    let name = type_name.trim().trim_start_matches("const ");
    name.trim_start_matches("std::")
}

/// `map<int,vector<float> >` is `map` with `int` and `vector<float>`.
fn split_template(name: &str) -> (&str, Vec<&str>) {
    let Some((template, list)) = name.strip_suffix('>').and_then(|rest| rest.split_once('<'))
    else {
        return (name, Vec::new());
    };
    let mut depth = 0;
    let is_separator = |character| {
        depth += i64::from(character == '<') - i64::from(character == '>');
        character == ',' && depth == 0
    };
    (template, list.split(is_separator).map(str::trim).collect())
}
