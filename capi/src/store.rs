//! Whole objects, payloads and matrices.

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use sagrada::Result;
use sagrada::detdesc::{Payload, store_path};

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
        let (snapshot, path) = (given(snapshot, "snapshot")?, text(path, "path")?);
        let json = snapshot.read(|store| store.describe(path, !snapshot.view.is_nominal()))?;
        fill_text(&json.to_string(), buffer, capacity, size)
    })
}

/// The bytes of a table or of a condition that has no parameters, or else of that folder of the tag.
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
        && let Some(Payload::Bytes { bytes, .. }) =
            &snapshot.read(|store| store.condition(&path))?.payload
    {
        return Ok(bytes.clone());
    }
    snapshot.read(|store| store.folder_payload(&path))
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
        let (snapshot, path) = (given(snapshot, "snapshot")?, path?);
        let (times, runs) = snapshot.read(|store| {
            let (object, validity) =
                store.validity_of(|store| store.describe(path, !snapshot.view.is_nominal()));
            object.map(|_| (validity.times(), validity.runs()))
        })?;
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
        let (snapshot, element) = (given(snapshot, "snapshot")?, text(element, "element")?);
        let transform = snapshot.read(|store| store.matrix(element, &snapshot.view))?;
        give(transform.to_rows(), matrix, "matrix")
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
        let (snapshot, element) = (given(snapshot, "snapshot")?, text(element, "element")?);
        let transform = snapshot.read(|store| store.ideal_matrix(element))?;
        give(transform.to_rows(), matrix, "matrix")
    })
}
