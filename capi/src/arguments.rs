//! Checked use of the caller's pointers.

use std::ffi::{CStr, c_char};

use sagrada::{Error, Result};

use crate::errors;

#[cold]
pub fn bad_argument(name: &str, fault: &str) -> Error {
    Error::new(
        errors::BAD_ARGUMENT,
        format!("the argument `{name}` {fault}"),
    )
    .with_hint("sagrada.h says what each function takes")
}

#[cold]
fn null(name: &str) -> Error {
    bad_argument(name, "is a null pointer")
}

/// A handle, or a place for one result.
#[inline]
pub fn given<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| null(name))
}

/// `pointer` must be null, or a string that ends in a zero.
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    if pointer.is_null() {
        return Err(null(name));
    }
    // SAFETY: it is not null, and the caller vouches for the rest.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str()
        .map_err(|_| bad_argument(name, "is not UTF-8"))
}

/// The same where null is allowed.
pub unsafe fn optional_text<'a>(pointer: *const c_char, name: &str) -> Result<Option<&'a str>> {
    if pointer.is_null() {
        return Ok(None);
    }
    // SAFETY: the caller vouches for it.
    unsafe { text(pointer, name).map(Some) }
}

/// `pointer` must be null, or point to `N` numbers.
#[inline]
pub unsafe fn numbers<const N: usize>(pointer: *const f64, name: &str) -> Result<[f64; N]> {
    // SAFETY: the caller vouches for it.
    given(unsafe { pointer.cast::<[f64; N]>().as_ref() }, name).copied()
}

/// `pointer` must be null, or point to `count` items.
#[inline]
pub unsafe fn items<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if pointer.is_null() {
        return Err(null(name));
    }
    // SAFETY: it is not null, and the caller vouches for the rest.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// `pointer` must be null, or have room for `N` numbers.
#[inline]
pub unsafe fn give<const N: usize>(numbers: [f64; N], pointer: *mut f64, name: &str) -> Result<()> {
    let pointer = given(std::ptr::NonNull::new(pointer), name)?;
    // SAFETY: it is not null, and the caller vouches for the room.
    unsafe { pointer.cast().write(numbers) };
    Ok(())
}

/// Says how many items there are, and copies them if they fit.
///
/// `buffer` must be null, or have room for `capacity` items.
pub unsafe fn fill<T: Copy>(
    items: &[T],
    buffer: *mut T,
    capacity: usize,
    size: Option<&mut usize>,
) -> Result<()> {
    if buffer.is_null() && capacity > 0 {
        return Err(null("buffer"));
    }
    *given(size, "size")? = items.len();
    if items.len() > capacity {
        let message = format!(
            "the buffer has room for {capacity} items, and {} are needed",
            items.len()
        );
        return Err(Error::new(errors::BUFFER_TOO_SMALL, message)
            .with_hint("call again with the size that was returned"));
    }
    if !items.is_empty() {
        // SAFETY: the buffer is not null, since it has room; and it is the caller's, not ours.
        unsafe { buffer.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
    }
    Ok(())
}

/// The same for a string. Its zero is counted.
pub unsafe fn fill_text(
    text: &str,
    buffer: *mut c_char,
    capacity: usize,
    size: Option<&mut usize>,
) -> Result<()> {
    // SAFETY: the caller vouches for the buffer.
    unsafe {
        fill(
            &[text.as_bytes(), &[0]].concat(),
            buffer.cast(),
            capacity,
            size,
        )
    }
}
