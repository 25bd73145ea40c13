//! The layouts of classes: ours from a table, and a file's from its streamer information.

use std::collections::HashMap;

use super::Object;
use super::classes::{Class, DESCRIBED, PRESUMED};

// ROOT's codes for the types of members, beyond those of numbers.
const COUNTER: i64 = 6;
const BITS: i64 = 15;
const FIXED_ARRAY: i64 = 20;
const COUNTED_ARRAY: i64 = 40;
const OBJECT: i64 = 61;
const ANY_OBJECT: i64 = 62;
const NEVER_NULL_POINTER: i64 = 63;
const POINTER: i64 = 64;
const STRING: i64 = 65;

/// The layouts of classes by their names, each in one or more versions.
pub(crate) struct Layouts(HashMap<String, Vec<Layout>>);

pub(super) struct Layout {
    pub version: i64,
    pub checksum: u32,
    pub members: Vec<Member>,
}

#[derive(Default)]
pub(super) struct Member {
    pub name: String,
    /// `BASE` for a base class, whose name is the member's.
    pub type_name: String,
    pub code: i64,
    pub array_length: usize,
    /// The member that holds its length.
    pub counter: String,
    pub default: f64,
}

/// How a member is stored.
pub(super) enum Storage<'a> {
    Base,
    Number(Number),
    FixedArray(Number),
    CountedArray(Number),
    String,
    /// An object of this class, in place.
    Inline(&'a str),
    Pointer,
    Unknown,
}

/// The type of a number, with its width in bytes.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Number {
    fn of_code(code: i64) -> Option<Self> {
        Some(match code {
            1 => Self::Signed(1),
            2 => Self::Signed(2),
            3 | COUNTER => Self::Signed(4),
            4 | 16 => Self::Signed(8),
            5 => Self::Float(4),
            8 => Self::Float(8),
            11 | 18 => Self::Unsigned(1),
            12 => Self::Unsigned(2),
            13 | BITS => Self::Unsigned(4),
            14 | 17 => Self::Unsigned(8),
            _ => return None,
        })
    }

    /// The numbers of a `TArrayD` or its like.
    pub fn of_array(class: &str) -> Option<Self> {
        let code = [
            ("C", 1),
            ("S", 2),
            ("I", 3),
            ("L", 4),
            ("L64", 16),
            ("F", 5),
            ("D", 8),
        ];
        let letter = class.strip_prefix("TArray")?;
        Self::of_code(code.iter().find(|(known, _)| *known == letter)?.1)
    }

    pub fn width(self) -> usize {
        let (Self::Signed(width) | Self::Unsigned(width) | Self::Float(width)) = self;
        width
    }
}

impl Member {
    pub fn storage(&self) -> Storage<'_> {
        let number = |offset| Number::of_code(self.code - offset);
        match self.code {
            _ if self.type_name == "BASE" => Storage::Base,
            OBJECT | ANY_OBJECT | NEVER_NULL_POINTER | 66 | 67 => {
                Storage::Inline(self.type_name.trim_end_matches('*'))
            }
            POINTER => Storage::Pointer,
            STRING => Storage::String,
            _ => (number(0).map(Storage::Number))
                .or(number(FIXED_ARRAY).map(Storage::FixedArray))
                .or(number(COUNTED_ARRAY).map(Storage::CountedArray))
                .unwrap_or(Storage::Unknown),
        }
    }

    fn parse(declaration: &str, all_members: &str) -> Self {
        let (declaration, default) = declaration.split_once('=').unwrap_or((declaration, "0"));
        let Some((type_name, name)) = declaration.rsplit_once(' ') else {
            let code = [("TObject", 66), ("TNamed", 67)]
                .iter()
                .find(|(base, _)| *base == declaration)
                .map_or(0, |(_, code)| *code);
            return Self {
                name: declaration.into(),
                type_name: "BASE".into(),
                code,
                ..Self::default()
            };
        };
        let (name, length) = name
            .trim_end_matches(']')
            .split_once('[')
            .unwrap_or((name, ""));
        let mut member = Self {
            name: name.into(),
            type_name: type_name.replace("->", "*"),
            default: default.parse().unwrap_or(0.0),
            ..Self::default()
        };
        member.code = match (length.parse(), type_code(type_name.trim_end_matches('*'))) {
            (Ok(length), code) => {
                member.array_length = length;
                code + FIXED_ARRAY
            }
            (_, code) if !length.is_empty() => {
                member.counter = length.into();
                code + COUNTED_ARRAY
            }
            _ if type_name.ends_with('*') => POINTER,
            _ if name == "fBits" => BITS,
            _ if all_members.contains(&format!("[{name}]")) => COUNTER,
            (_, code) => code,
        };
        member
    }
}

fn type_code(type_name: &str) -> i64 {
    match type_name {
        "char" => 1,
        "short" => 2,
        "float" => 5,
        "double" => 8,
        "unsigned char" => 11,
        "unsigned short" => 12,
        "unsigned int" => 13,
        "Long64_t" => 16,
        "bool" => 18,
        "TAxis" | "TObjArray" => OBJECT,
        "TArrayD" | "TArrayI" | "ROOT::TIOFeatures" => ANY_OBJECT,
        "TList->" => NEVER_NULL_POINTER,
        "TString" => STRING,
        // `int`, and the enumerations.
        _ => 3,
    }
}

impl Layouts {
    pub fn builtin() -> Self {
        let layout = |&(name, version, checksum, members): &Class| {
            let declarations = members.split_terminator(';').map(str::trim);
            let members = declarations
                .map(|declaration| Member::parse(declaration, members))
                .collect();
            (
                name.to_owned(),
                vec![Layout {
                    version,
                    checksum,
                    members,
                }],
            )
        };
        Self(DESCRIBED.iter().chain(PRESUMED).map(layout).collect())
    }

    /// Adds a file's list of `TStreamerInfo`.
    pub fn learn(&mut self, descriptions: &Object) {
        for class in descriptions
            .items
            .iter()
            .filter(|item| item.class == "TStreamerInfo")
        {
            let members = class.items_of("fElements").iter().map(|element| Member {
                name: element.text("fName").into(),
                type_name: element.text("fTypeName").into(),
                code: element.int("fType"),
                array_length: element.int("fArrayLength") as usize,
                counter: element.text("fCountName").into(),
                default: 0.0,
            });
            let layout = Layout {
                version: class.int("fClassVersion"),
                checksum: class.int("fCheckSum") as u32,
                members: members.collect(),
            };
            self.0
                .entry(class.text("fName").into())
                .or_default()
                .push(layout);
        }
    }

    /// The layout of this version of a class, or else the last one known.
    pub(super) fn get(&self, class: &str, version: Option<i64>) -> Option<&Layout> {
        let versions = self.0.get(class)?;
        versions
            .iter()
            .rfind(|layout| Some(layout.version) == version)
            .or(versions.last())
    }

    /// The C++ type of a class's member of this index.
    pub fn member_type(&self, class: &str, version: i64, index: usize) -> Option<&str> {
        Some(
            &self
                .get(class, Some(version))?
                .members
                .get(index)?
                .type_name,
        )
    }

    /// The list of `TStreamerInfo` for the classes that we write.
    pub fn descriptions(&self) -> Object {
        let describe = |&(name, version, checksum, _): &Class| {
            let members = self
                .get(name, None)
                .into_iter()
                .flat_map(|layout| &layout.members);
            let elements = members.map(|member| self.element(member, name, version));
            Object::named("TStreamerInfo", name, "")
                .with("fCheckSum", i64::from(checksum))
                .with("fClassVersion", version)
                .with("fElements", Object::collection("TObjArray", elements))
        };
        Object::collection("TList", DESCRIBED.iter().map(describe))
    }

    fn element(&self, member: &Member, class: &str, version: i64) -> Object {
        let (kind, size) = match member.storage() {
            Storage::Base => ("Base", 0),
            Storage::Number(number) | Storage::FixedArray(number) => ("BasicType", number.width()),
            Storage::CountedArray(number) => ("BasicPointer", number.width()),
            Storage::String => ("String", 24),
            _ if member.code == OBJECT => ("Object", 0),
            _ if member.code == ANY_OBJECT => ("ObjectAny", 0),
            _ => ("ObjectPointer", 8),
        };
        let base = self.get(&member.name, None);
        Object::named(&format!("TStreamer{kind}"), &member.name, "")
            .with("fType", member.code)
            .with("fSize", size as i64)
            .with(
                "fMaxIndex",
                vec![0, base.map_or(0, |base| i64::from(base.checksum)), 0, 0, 0],
            )
            .with("fTypeName", member.type_name.as_str())
            .with("fBaseVersion", base.map_or(0, |base| base.version))
            .with("fCountVersion", version)
            .with("fCountName", member.counter.as_str())
            .with("fCountClass", class)
    }
}
