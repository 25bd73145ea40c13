//! Parameters, payloads and matrices.

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use sagrada::detdesc::{Condition, Object, Payload, store_path};
use sagrada::{Error, Result};

use crate::arguments::{fill, fill_text, give, given, text};
use crate::handles::Snapshot;
use crate::status::{Status, guarded};

/// The times and the runs over which an object is the same. Each `until` is the first key after
/// them, and INT64_MAX if the end is open.
#[repr(C)]
pub struct Validity {
    pub since_time: i64,
    pub until_time: i64,
    pub since_run: i64,
    pub since_subrun: i64,
    pub until_run: i64,
    pub until_subrun: i64,
}

/// Reads one parameter of a condition or of an element. `path` and `name` must be null or strings.
unsafe fn parameter<T>(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    name: *const c_char,
    read: impl FnOnce(&Condition, &str) -> Result<T>,
) -> Result<T> {
    // SAFETY: the caller vouches for them.
    let (path, name) = unsafe { (text(path, "path")?, text(name, "name")?) };
    let store = &given(snapshot, "snapshot")?.store;
    match store.object(path)? {
        Object::Element(element) => read(
            &Condition::new(&element.path, element.class_id, element.parameters.clone()),
            name,
        ),
        _ => read(&*store.condition(path)?, name),
    }
}

fn integer(condition: &Condition, name: &str) -> Result<i64> {
    condition.value(name)?.as_int().ok_or_else(|| {
        Error::new(
            "parameter-type",
            format!("`{name}` of {} is no integer", condition.path),
        )
        .with_hint("`sagrada show` prints its value")
    })
}

/// A number among the parameters of a condition or a detector element.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_double(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    name: *const c_char,
    result: Option<&mut f64>,
) -> Status {
    guarded(|| {
        // SAFETY: by the header's rules, they are null or strings.
        *given(result, "result")? = unsafe { parameter(snapshot, path, name, Condition::double)? };
        Ok(())
    })
}

/// An integer, likewise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_integer(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    name: *const c_char,
    result: Option<&mut i64>,
) -> Status {
    guarded(|| {
        // SAFETY: by the header's rules, they are null or strings.
        *given(result, "result")? = unsafe { parameter(snapshot, path, name, integer)? };
        Ok(())
    })
}

/// A list of numbers, likewise.
///
/// Like every function with a buffer, it sets `size` to the number of items, also if they do not
/// fit into `capacity`. To ask for the size alone, pass a NULL buffer of capacity 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_doubles(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    name: *const c_char,
    buffer: *mut f64,
    capacity: usize,
    size: Option<&mut usize>,
) -> Status {
    // SAFETY: by the header's rules, they are null, or strings and a buffer of that capacity.
    guarded(|| unsafe {
        fill(
            &parameter(snapshot, path, name, Condition::doubles)?,
            buffer,
            capacity,
            size,
        )
    })
}

/// A string, likewise. Its `size` counts the zero at its end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_text(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    name: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    size: Option<&mut usize>,
) -> Status {
    // SAFETY: by the header's rules, they are null, or strings and a buffer of that capacity.
    guarded(|| unsafe {
        parameter(snapshot, path, name, |condition, name| {
            fill_text(condition.text(name)?, buffer, capacity, size)
        })
    })
}

/// Any object as the JSON that `sagrada show` prints.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_json(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    size: Option<&mut usize>,
) -> Status {
    // SAFETY: by the header's rules, they are null, or a string and a buffer of that capacity.
    guarded(|| unsafe {
        let Snapshot { store, view, .. } = given(snapshot, "snapshot")?;
        let json = store.describe(text(path, "path")?, !view.is_nominal())?;
        fill_text(&json.to_string(), buffer, capacity, size)
    })
}

/// The bytes of a condition that is not made of parameters, or else of that folder of the tag.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_payload(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    buffer: *mut c_void,
    capacity: usize,
    size: Option<&mut usize>,
) -> Status {
    // SAFETY: by the header's rules, they are null, or a string and a buffer of that capacity.
    guarded(|| unsafe {
        fill(
            &payload(given(snapshot, "snapshot")?, text(path, "path")?)?,
            buffer.cast(),
            capacity,
            size,
        )
    })
}

fn payload(snapshot: &Snapshot, path: &str) -> Result<Arc<[u8]>> {
    let path = store_path(path);
    if path.starts_with("/dd/")
        && let Some(Payload::Bytes { bytes, .. }) = &snapshot.store.condition(&path)?.payload
    {
        return Ok(bytes.clone());
    }
    let tag = snapshot.description.tag().ok_or_else(|| {
        Error::new(
            "not-found",
            format!("{path} has no payload, and there is no database"),
        )
        .with_hint("read its parameters, or set the option `db`")
    })?;
    tag.payload(&tag.get(&path, &snapshot.store.point())?)
}

/// The validity of an object; of an element, with its aligned matrix.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_validity(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    result: Option<&mut Validity>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let path = unsafe { text(path, "path") };
    guarded(|| {
        let (Snapshot { store, view, .. }, path) = (given(snapshot, "snapshot")?, path?);
        let (object, validity) =
            store.validity_of(|store| store.describe(path, !view.is_nominal()));
        let (times, runs) = object.map(|_| (validity.times(), validity.runs()))?;
        *given(result, "result")? = Validity {
            since_time: times.since().nanos(),
            until_time: times.until().map_or(i64::MAX, |time| time.nanos()),
            since_run: runs.since().run(),
            since_subrun: runs.since().subrun(),
            until_run: runs.until().map_or(i64::MAX, |run| run.run()),
            until_subrun: runs.until().map_or(i64::MAX, |run| run.subrun()),
        };
        Ok(())
    })
}

/// From an element's frame to the global one: 12 numbers, three rows that each end with their
/// shift. It is the aligned matrix, or with the option `nominal` the ideal one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_matrix(
    snapshot: Option<&Snapshot>,
    element: *const c_char,
    matrix: *mut f64,
) -> Status {
    // SAFETY: by the header's rules, they are null, or a string and room for 12 numbers.
    guarded(|| unsafe {
        let Snapshot { store, view, .. } = given(snapshot, "snapshot")?;
        give(
            store.matrix(text(element, "element")?, view)?.to_rows(),
            matrix,
            "matrix",
        )
    })
}

/// The same as designed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_ideal_matrix(
    snapshot: Option<&Snapshot>,
    element: *const c_char,
    matrix: *mut f64,
) -> Status {
    // SAFETY: by the header's rules, they are null, or a string and room for 12 numbers.
    guarded(|| unsafe {
        let store = &given(snapshot, "snapshot")?.store;
        give(
            store.ideal_matrix(text(element, "element")?)?.to_rows(),
            matrix,
            "matrix",
        )
    })
}
