//! The layouts of classes: ours from a table, and a file's from its streamer information.

use foldhash::HashMap;

use super::classes::{Class, DESCRIBED, PRESUMED};
use super::{Draft, Object};
use crate::bytes::big_endian;
use crate::fault::Decoded;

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
const CONTAINER: i64 = 300;
/// What files give for a container.
const OWN_STREAMER: i64 = 500;

/// The layouts of classes by their names, each in one or more versions.
pub struct Layouts {
    by_class: HashMap<String, Vec<Layout>>,
    /// Those that a file which is written with them describes.
    described: Vec<Class>,
}

/// One version of a class.
pub struct Layout {
    /// As its objects give it.
    pub version: i64,
    /// What they give instead, if the class declares no version.
    pub checksum: u32,
    /// Its base classes and members, in the order in which they are stored.
    pub members: Vec<Member>,
}

/// A member or a base of a class.
#[derive(Default, Clone)]
pub struct Member {
    /// As it is declared.
    pub name: String,
    /// `BASE` for a base class, whose name is the member's.
    pub type_name: String,
    /// ROOT's code for how it is stored.
    pub code: i64,
    /// That of a container's items.
    pub item_code: i64,
    /// The product of its dimensions, or 0 if it is no array.
    pub array_length: usize,
    /// Those of an array, outermost first.
    pub dimensions: Vec<i64>,
    /// The member that holds its length.
    pub counter: String,
    /// The comment after its declaration, which gives the range of a `Double32_t`.
    pub comment: String,
    /// What we write unless we are given a value.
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
    /// A `std::vector` or its like.
    Container,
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

    /// The value of its big-endian bytes.
    pub fn to_int(self, bytes: &[u8]) -> i64 {
        let unused_bits = 64 - 8 * self.width();
        match self {
            Self::Float(_) => self.to_float(bytes) as i64,
            Self::Unsigned(_) => big_endian(bytes).cast_signed(),
            Self::Signed(_) => (big_endian(bytes) << unused_bits).cast_signed() >> unused_bits,
        }
    }

    pub fn to_float(self, bytes: &[u8]) -> f64 {
        match self {
            Self::Float(4) => f32::from_bits(big_endian(bytes) as u32).into(),
            Self::Float(_) => f64::from_bits(big_endian(bytes)),
            Self::Signed(_) | Self::Unsigned(_) => self.to_int(bytes) as f64,
        }
    }
}

impl Member {
    pub(super) fn storage(&self) -> Storage<'_> {
        let number = |offset| Number::of_code(self.code - offset);
        match self.code {
            _ if self.type_name == "BASE" => Storage::Base,
            OBJECT | ANY_OBJECT | NEVER_NULL_POINTER | 66 | 67 => {
                Storage::Inline(self.type_name.trim_end_matches('*'))
            }
            POINTER => Storage::Pointer,
            STRING => Storage::String,
            CONTAINER | OWN_STREAMER => Storage::Container,
            _ => (number(0).map(Storage::Number))
                .or(number(FIXED_ARRAY).map(Storage::FixedArray))
                .or(number(COUNTED_ARRAY).map(Storage::CountedArray))
                .unwrap_or(Storage::Unknown),
        }
    }

    fn described_by(element: &Object) -> Self {
        let mut dimensions = element.ints("fMaxIndex");
        dimensions.truncate(element.int("fArrayDim") as usize);
        Self {
            name: element.text("fName").into(),
            type_name: element.text("fTypeName").into(),
            code: element.int("fType"),
            array_length: element.int("fArrayLength") as usize,
            counter: element.text("fCountName").into(),
            item_code: element.int("fCtype"),
            dimensions,
            comment: element.text("fTitle").into(),
            default: 0.0,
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
        "TString" => STRING,
        _ if type_name.ends_with("->") => NEVER_NULL_POINTER,
        _ if type_name.starts_with("vector<") => OWN_STREAMER,
        // `int`, and the enumerations.
        _ => 3,
    }
}

impl Layouts {
    /// Those of histograms and trees, and of the descriptions themselves.
    pub fn builtin() -> Self {
        Self::of(DESCRIBED)
    }

    /// Those of the given classes, and of the descriptions themselves.
    pub fn of(classes: &[Class]) -> Self {
        let layout = |&(name, version, checksum, members): &Class| {
            let declarations = members.split_terminator(';').map(str::trim);
            let members = declarations
                .map(|declaration| Member::parse(declaration, members))
                .collect();
            let layout = Layout {
                version,
                checksum,
                members,
            };
            (name.to_owned(), vec![layout])
        };
        Self {
            by_class: classes.iter().chain(PRESUMED).map(layout).collect(),
            described: classes.to_vec(),
        }
    }

    /// The built-in ones, and those of a file's list of `TStreamerInfo`.
    pub(crate) fn described_by(descriptions: &Object) -> Decoded<Self> {
        let mut layouts = Self::builtin();
        let mut classes = descriptions.items()?;
        classes.retain(|item| item.class == "TStreamerInfo");
        for class in classes {
            let class = class.read()?;
            let elements = class.items_of("fElements")?.into_iter();
            let members = elements.map(|element| Ok(Member::described_by(&element.read()?)));
            let layout = Layout {
                version: class.int("fClassVersion"),
                checksum: class.int("fCheckSum") as u32,
                members: members.collect::<Decoded<_>>()?,
            };
            let versions = layouts.by_class.entry(class.text("fName").into());
            versions.or_default().push(layout);
        }
        Ok(layouts)
    }

    /// The layout of this version of a class, or else the last one known.
    pub fn get(&self, class: &str, version: Option<i64>) -> Option<&Layout> {
        let versions = self.by_class.get(class)?;
        versions
            .iter()
            .rfind(|layout| Some(layout.version) == version)
            .or(versions.last())
    }

    /// Every version of a class that is known.
    pub fn versions(&self, class: &str) -> &[Layout] {
        self.by_class.get(class).map_or(&[], Vec::as_slice)
    }

    /// The list of `TStreamerInfo` for the classes that we write.
    pub(crate) fn descriptions(&self) -> Draft {
        let describe = |&(name, version, checksum, _): &Class| {
            let members = self
                .get(name, None)
                .into_iter()
                .flat_map(|layout| &layout.members);
            let elements = members.map(|member| self.element(member, name, version));
            Draft::named("TStreamerInfo", name, "")
                .with("fCheckSum", i64::from(checksum))
                .with("fClassVersion", version)
                .with("fElements", Draft::collection("TObjArray", elements))
        };
        Draft::collection("TList", self.described.iter().map(describe))
    }

    fn element(&self, member: &Member, class: &str, version: i64) -> Draft {
        let (kind, size) = match member.storage() {
            Storage::Base => ("Base", 0),
            Storage::Number(number) | Storage::FixedArray(number) => ("BasicType", number.width()),
            Storage::CountedArray(number) => ("BasicPointer", number.width()),
            Storage::String => ("String", 24),
            Storage::Container => ("STL", 24),
            _ if member.code == OBJECT => ("Object", 0),
            _ if member.code == ANY_OBJECT => ("ObjectAny", 0),
            _ => ("ObjectPointer", 8),
        };
        let (base, length) = (self.get(&member.name, None), member.array_length as i64);
        let checksum = base.map_or(0, |base| i64::from(base.checksum));
        Draft::named(&format!("TStreamer{kind}"), &member.name, "")
            .with("fType", member.code)
            .with("fSize", size as i64)
            .with("fArrayLength", length)
            .with("fArrayDim", length > 0)
            .with("fMaxIndex", vec![length, checksum])
            .with("fTypeName", member.type_name.as_str())
            .with("fBaseVersion", base.map_or(0, |base| base.version))
            .with("fCountVersion", version)
            .with("fCountName", member.counter.as_str())
            .with("fCountClass", class)
    }
}
