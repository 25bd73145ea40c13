//! What is at a point and along a segment. Points are three numbers, in the global frame.

use std::ffi::c_char;

use sagrada::Result;

use crate::arguments::{bad_argument, fill_text, give, given, numbers};
use crate::handles::Snapshot;
use crate::status::{Status, guarded_quickly};

/// A string of a snapshot or a table, which lasts as long as that. It does NOT end in a zero.
#[repr(C)]
pub struct Text {
    pub data: *const c_char,
    pub size: usize,
}

/// What is at a point. Outside the world the strings are empty, and `local` is the point.
#[repr(C)]
pub struct Location {
    pub is_inside: bool,
    /// The path of the deepest logical volume.
    pub volume: Text,
    /// The path of its material.
    pub material: Text,
    /// The point in the frame of that volume.
    pub local: [f64; 3],
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self {
            data: text.as_ptr().cast(),
            size: text.len(),
        }
    }
}

/// `pointer` must be null, or point to three numbers.
#[inline]
unsafe fn finite_point(pointer: *const f64, name: &str) -> Result<[f64; 3]> {
    // SAFETY: the caller vouches for it.
    let point = unsafe { numbers(pointer, name)? };
    if point.iter().all(|coordinate| coordinate.is_finite()) {
        Ok(point)
    } else {
        Err(bad_argument(name, "has a coordinate that is not finite"))
    }
}

/// What is at a point. The first question to a snapshot about points or segments loads its geometry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_locate(
    snapshot: Option<&Snapshot>,
    point: *const f64,
    result: Option<&mut Location>,
) -> Status {
    guarded_quickly(|| {
        // SAFETY: by the header's rules, it is null or three numbers.
        let point = unsafe { finite_point(point, "point")? };
        let found = given(snapshot, "snapshot")?.navigator()?.locate(point);
        let found = found.as_ref();
        *given(result, "result")? = Location {
            is_inside: found.is_some(),
            volume: found.map_or("", |found| &found.volume().path).into(),
            material: found.map_or("", |found| &found.material().path).into(),
            local: found.map_or(point, |found| found.local()),
        };
        Ok(())
    })
}

/// The path of the deepest detector element at a point; empty if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_locate_element(
    snapshot: Option<&Snapshot>,
    point: *const f64,
    result: Option<&mut Text>,
) -> Status {
    guarded_quickly(|| {
        // SAFETY: by the header's rules, it is null or three numbers.
        let point = unsafe { finite_point(point, "point")? };
        let found = given(snapshot, "snapshot")?.navigator()?.locate(point);
        *given(result, "result")? = found.and_then(|found| found.element()).unwrap_or("").into();
        Ok(())
    })
}

/// The names of the placements from the world down to a point, joined by `/`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_locate_placement(
    snapshot: Option<&Snapshot>,
    point: *const f64,
    buffer: *mut c_char,
    capacity: usize,
    size: Option<&mut usize>,
) -> Status {
    // SAFETY: by the header's rules, they are null, or three numbers and a buffer of that capacity.
    guarded_quickly(|| unsafe {
        let found = given(snapshot, "snapshot")?
            .navigator()?
            .locate(finite_point(point, "point")?);
        fill_text(
            &found.map(|found| found.path()).unwrap_or_default(),
            buffer,
            capacity,
            size,
        )
    })
}

/// The material between two points. `interaction_lengths` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_thickness(
    snapshot: Option<&Snapshot>,
    start: *const f64,
    end: *const f64,
    radiation_lengths: Option<&mut f64>,
    interaction_lengths: Option<&mut f64>,
) -> Status {
    guarded_quickly(|| {
        // SAFETY: by the header's rules, each is null or three numbers.
        let (start, end) = unsafe { (finite_point(start, "start")?, finite_point(end, "end")?) };
        let thickness = given(snapshot, "snapshot")?
            .navigator()?
            .thickness(start, end);
        *given(radiation_lengths, "radiation_lengths")? = thickness.radiation_lengths;
        if let Some(place) = interaction_lengths {
            *place = thickness.interaction_lengths;
        }
        Ok(())
    })
}

/// The magnetic field at a point, as three numbers in tesla.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_field(
    snapshot: Option<&Snapshot>,
    point: *const f64,
    tesla: *mut f64,
) -> Status {
    // SAFETY: by the header's rules, each is null or three numbers.
    guarded_quickly(|| unsafe {
        let field = given(snapshot, "snapshot")?
            .field()?
            .at(finite_point(point, "point")?);
        give(
            field.map(|component| component / sagrada::units::TESLA),
            tesla,
            "tesla",
        )
    })
}
