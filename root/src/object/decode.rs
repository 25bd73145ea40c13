//! From the content of a record to an object. What has no known layout is skipped.

use std::collections::HashMap;
use std::sync::Arc;

use super::layout::{Layouts, Member, Number, Storage};
use super::{BYTE_COUNT, KNOWN_CLASS, NEW_CLASS, Object, REFERENCE_OFFSET, Value};
use crate::bytes::{Cursor, Decoded};
use crate::key::Record;

const DEEPEST_OBJECT: usize = 100;
/// A bit of a `TObject` that is followed by two more bytes.
const IS_REFERENCED: u64 = 1 << 4;

pub(crate) fn decode(record: &Record, layouts: &Layouts) -> Decoded<Object> {
    let mut decoder = Decoder {
        cursor: Cursor::new(&record.content),
        origin: record.key.header_length + REFERENCE_OFFSET,
        layouts,
        objects: HashMap::new(),
        depth: 0,
    };
    decoder.object(&record.key.class)
}

struct Decoder<'a> {
    cursor: Cursor<'a>,
    /// What a reference to the first byte would be.
    origin: usize,
    layouts: &'a Layouts,
    /// By the reference that names them.
    objects: HashMap<usize, Arc<Object>>,
    depth: usize,
}

impl Decoder<'_> {
    fn object(&mut self, class: &str) -> Decoded<Object> {
        let mut object = Object::new(class);
        self.fill(&mut object, class)?;
        Ok(object)
    }

    /// Reads the part of `object` that `class`, its own or a base, makes up.
    fn fill(&mut self, object: &mut Object, class: &str) -> Decoded<()> {
        if let Some(number) = Number::of_array(class) {
            let length = self.cursor.size()?;
            object
                .members
                .insert("fArray".into(), self.numbers(number, length)?);
            return Ok(());
        }
        self.depth += 1;
        if self.depth > DEEPEST_OBJECT {
            return Err("its objects nest without end".into());
        }
        let end = self.byte_count()?;
        let version = self.cursor.signed(2)?;
        match class {
            "TObject" => self.identity()?,
            "TList" | "THashList" | "TObjArray" => self.items(object, class)?,
            _ => self.members(object, class, version)?,
        }
        self.cursor.position = end.unwrap_or(self.cursor.position);
        self.depth -= 1;
        Ok(())
    }

    /// Where the object that starts here ends, if it says.
    fn byte_count(&mut self) -> Decoded<Option<usize>> {
        let count = self.cursor.at(self.cursor.position).unsigned(4)?;
        if count & BYTE_COUNT == 0 || count == NEW_CLASS {
            return Ok(None);
        }
        self.cursor.position += 4;
        Ok(Some(self.cursor.position + (count & !BYTE_COUNT) as usize))
    }

    fn identity(&mut self) -> Decoded<()> {
        self.cursor.take(4)?;
        if self.cursor.unsigned(4)? & IS_REFERENCED != 0 {
            self.cursor.take(2)?;
        }
        Ok(())
    }

    fn items(&mut self, collection: &mut Object, class: &str) -> Decoded<()> {
        self.fill(collection, "TObject")?;
        self.cursor.string()?;
        let count = self.cursor.size()?;
        let is_array = class == "TObjArray";
        self.cursor.take(if is_array { 4 } else { 0 })?;
        for _ in 0..count {
            collection.items.extend(self.pointer()?);
            if !is_array {
                self.cursor.string()?;
            }
        }
        Ok(())
    }

    fn members(&mut self, object: &mut Object, class: &str, version: i64) -> Decoded<()> {
        // A class without a version gives its checksum.
        if version <= 0 {
            self.cursor.take(4)?;
        }
        let layout = self.layouts.get(class, Some(version));
        for member in layout.into_iter().flat_map(|layout| &layout.members) {
            match member.storage() {
                Storage::Unknown => break,
                Storage::Base => self.fill(object, &member.name)?,
                _ => {
                    let value = self.value(member, object)?;
                    object
                        .members
                        .extend(value.map(|value| (member.name.clone(), value)));
                }
            }
        }
        Ok(())
    }

    fn value(&mut self, member: &Member, owner: &Object) -> Decoded<Option<Value>> {
        Ok(match member.storage() {
            Storage::Number(Number::Float(width)) => Some(Value::Float(self.float(width)?)),
            Storage::Number(number) => Some(Value::Int(self.integer(number)?)),
            Storage::FixedArray(number) => Some(self.numbers(number, member.array_length)?),
            Storage::CountedArray(number) => {
                let is_present = self.cursor.unsigned(1)? != 0;
                Some(self.numbers(
                    number,
                    if is_present {
                        owner.int(&member.counter) as usize
                    } else {
                        0
                    },
                )?)
            }
            Storage::String => Some(Value::Text(self.cursor.string()?)),
            Storage::Inline(class) => {
                let mut object = self.object(class)?;
                Number::of_array(class)
                    .and_then(|_| object.members.remove("fArray"))
                    .or_else(|| Some(object.into()))
            }
            _ => self.pointer()?.map(Value::Object),
        })
    }

    fn pointer(&mut self) -> Decoded<Option<Arc<Object>>> {
        let reference = self.origin + self.cursor.position;
        let end = self.byte_count()?;
        let class = match self.cursor.unsigned(4)? {
            NEW_CLASS => self.cursor.terminated_string()?,
            tag if tag & KNOWN_CLASS != 0 => {
                let first_use = ((tag & !KNOWN_CLASS) as usize)
                    .checked_sub(self.origin)
                    .ok_or("a class is unknown")?;
                self.cursor.at(first_use + 4).terminated_string()?
            }
            earlier => return Ok(self.objects.get(&(earlier as usize)).cloned()),
        };
        let is_known =
            self.layouts.get(&class, None).is_some() || matches!(&*class, "TList" | "TObjArray");
        let object = Arc::new(if is_known && class != "TBasket" {
            self.object(&class)?
        } else {
            Object::new(&class)
        });
        self.cursor.position = end.unwrap_or(self.cursor.position);
        self.objects.insert(reference, object.clone());
        Ok(Some(object))
    }

    fn numbers(&mut self, number: Number, length: usize) -> Decoded<Value> {
        match number {
            Number::Float(width) => (0..length)
                .map(|_| self.float(width))
                .collect::<Decoded<_>>()
                .map(Value::Floats),
            _ => (0..length)
                .map(|_| self.integer(number))
                .collect::<Decoded<_>>()
                .map(Value::Ints),
        }
    }

    fn integer(&mut self, number: Number) -> Decoded<i64> {
        match number {
            Number::Signed(width) => self.cursor.signed(width),
            _ => self.cursor.unsigned(number.width()).map(u64::cast_signed),
        }
    }

    fn float(&mut self, width: usize) -> Decoded<f64> {
        let bits = self.cursor.unsigned(width)?;
        Ok(if width == 4 {
            f32::from_bits(bits as u32).into()
        } else {
            f64::from_bits(bits)
        })
    }
}
