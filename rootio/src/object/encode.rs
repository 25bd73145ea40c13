//! From an object to the content of a record.

use std::collections::HashMap;
use std::sync::Arc;

use super::layout::{Layouts, Member, Number, Storage};
use super::{BYTE_COUNT, Draft, KNOWN_CLASS, NEW_CLASS, REFERENCE_OFFSET, Value};
use crate::bytes::Put;

/// The bits of a `TObject` that is on the heap and not deleted.
const ALIVE: u64 = 0x0300_0000;

/// References count the record's header too, so its length must be known.
pub(crate) fn encode(object: &Draft, header_length: usize, layouts: &Layouts) -> Vec<u8> {
    let mut encoder = Encoder {
        bytes: Vec::new(),
        origin: header_length + REFERENCE_OFFSET,
        layouts,
        classes: HashMap::new(),
        objects: HashMap::new(),
    };
    encoder.part(object, &object.class);
    encoder.bytes
}

struct Encoder<'a> {
    bytes: Vec<u8>,
    /// What a reference to the first byte would be.
    origin: usize,
    layouts: &'a Layouts,
    /// The references to what is already written.
    classes: HashMap<String, u64>,
    objects: HashMap<*const Draft, u64>,
}

impl Encoder<'_> {
    /// Writes the part of `object` that `class`, its own or a base, makes up.
    fn part(&mut self, object: &Draft, class: &str) {
        match (Number::of_array(class), class) {
            (Some(number), _) => self.sized_array(number, object.get("fArray")),
            (_, "TObject") => {
                let [id, bits] =
                    ["fUniqueID", "fBits"].map(|name| object.int(name).cast_unsigned());
                self.bytes.put(2, 1).put(4, id).put(4, ALIVE | bits);
            }
            (_, "TList" | "THashList" | "TObjArray") => {
                self.counted(|encoder| encoder.items(object, class == "TObjArray"))
            }
            _ => self.counted(|encoder| encoder.members(object, class)),
        }
    }

    fn counted(&mut self, write: impl FnOnce(&mut Self)) {
        let start = self.bytes.len();
        self.bytes.put(4, 0);
        write(self);
        let count = (self.bytes.len() - start - 4) as u64 | BYTE_COUNT;
        self.bytes[start..start + 4].copy_from_slice(&(count as u32).to_be_bytes());
    }

    fn items(&mut self, collection: &Draft, is_array: bool) {
        self.bytes.put(2, if is_array { 3 } else { 5 });
        self.part(collection, "TObject");
        self.bytes
            .put_string("")
            .put(4, collection.items.len() as u64)
            .put(if is_array { 4 } else { 0 }, 0);
        for item in &collection.items {
            self.pointer(Some(item));
            if !is_array {
                self.bytes.put_string("");
            }
        }
    }

    fn members(&mut self, object: &Draft, class: &str) {
        let Some(layout) = self.layouts.get(class, None) else {
            return;
        };
        // A class that ROOT gives no version of its own is known by its checksum.
        if class.contains("::") {
            self.bytes.put(2, 0).put(4, layout.checksum.into())
        } else {
            self.bytes.put(2, layout.version as u64)
        };
        for member in &layout.members {
            self.member(object, member);
        }
    }

    fn member(&mut self, object: &Draft, member: &Member) {
        let (name, value) = (&member.name, object.get(&member.name));
        match member.storage() {
            Storage::Base => self.part(object, name),
            Storage::Number(number) if value.is_none() => self.float(number, member.default),
            Storage::Number(number) => self.numbers(number, value),
            Storage::FixedArray(number) => {
                let end = self.bytes.len() + member.array_length * number.width();
                self.numbers(number, value);
                self.bytes.resize(end, 0);
            }
            Storage::CountedArray(number) => {
                let is_present = value.is_some_and(|value| value.count() > 0);
                self.bytes.put(1, is_present.into());
                self.numbers(number, value);
            }
            Storage::String => _ = self.bytes.put_string(object.text(name)),
            Storage::Inline(class) => match Number::of_array(class) {
                Some(number) => self.sized_array(number, value),
                None => self.part(
                    object
                        .object(name)
                        .map_or(&Draft::new(class), |inner| inner),
                    class,
                ),
            },
            // The caller gives its bytes.
            Storage::Container => self.numbers(Number::Unsigned(1), value),
            Storage::Pointer | Storage::Unknown => self.pointer(object.object(name)),
        }
    }

    fn pointer(&mut self, object: Option<&Arc<Draft>>) {
        let Some(object) = object else {
            self.bytes.put(4, 0);
            return;
        };
        if let Some(&reference) = self.objects.get(&Arc::as_ptr(object)) {
            self.bytes.put(4, reference);
            return;
        }
        self.objects.insert(Arc::as_ptr(object), self.reference());
        self.counted(|encoder| {
            encoder.class_name(&object.class);
            encoder.part(object, &object.class);
        });
    }

    fn class_name(&mut self, class: &str) {
        if let Some(first_use) = self.classes.get(class) {
            self.bytes.put(4, first_use | KNOWN_CLASS);
            return;
        }
        self.classes.insert(class.to_owned(), self.reference());
        self.bytes
            .put(4, NEW_CLASS)
            .extend(class.bytes().chain([0]));
    }

    fn reference(&self) -> u64 {
        (self.origin + self.bytes.len()) as u64
    }

    /// A `TArrayD` or its like, which starts with its length.
    fn sized_array(&mut self, number: Number, value: Option<&Value>) {
        self.bytes.put(4, value.map_or(0, Value::count) as u64);
        self.numbers(number, value);
    }

    fn numbers(&mut self, number: Number, value: Option<&Value>) {
        match value {
            Some(&Value::Int(integer)) => self.integer(number, integer),
            Some(&Value::Float(float)) => self.float(number, float),
            Some(Value::Ints(all)) => all.iter().for_each(|&each| self.integer(number, each)),
            Some(Value::Floats(all)) => all.iter().for_each(|&each| self.float(number, each)),
            Some(Value::Text(_) | Value::Object(_)) | None => {}
        }
    }

    fn integer(&mut self, number: Number, value: i64) {
        match number {
            Number::Float(_) => self.float(number, value as f64),
            _ => _ = self.bytes.put(number.width(), value.cast_unsigned()),
        }
    }

    fn float(&mut self, number: Number, value: f64) {
        let bits = match number {
            Number::Float(4) => (value as f32).to_bits().into(),
            Number::Float(_) => value.to_bits(),
            _ => (value as i64).cast_unsigned(),
        };
        self.bytes.put(number.width(), bits);
    }
}
