//! Writing a file back with new places, and all else as its author wrote it.

use std::ops::Range;
use std::path::Path;

use sagrada_detdesc::Transform;
use sagrada_text::{Result, Source};

use crate::device::Device;
use crate::sections::{self, Section};

/// A position in mm, or an entry of a rotation, that differs by less has not changed.
const ROUNDING: f64 = 1e-12;
/// The keys whose values are paths from the file's folder.
const FILE_KEYS: [&str; 2] = ["mask_file", "calibration_file"];

/// The text of `source` with each plane where `matrix_of` puts the section of that name.
///
/// Only values that change are replaced. `old_folder` is the way from the folder of the new file to
/// that of `source`, so that the files which it names are still found.
///
/// # Errors
///
/// Those of [`crate::read`] and of `matrix_of`.
pub fn rewrite(
    source: &Source,
    matrix_of: &dyn Fn(&str) -> Result<Transform>,
    old_folder: &Path,
) -> Result<String> {
    let mut edits = Vec::new();
    for section in &sections::parse(source, &mut Vec::new())? {
        if let Some(device) = Device::read(section, &mut Vec::new())? {
            for (key, value) in changed_values(&device, matrix_of(section.name)?) {
                edits.push(setting_to(section, key, value));
            }
        }
        for setting in FILE_KEYS.iter().filter_map(|key| section.get(key)) {
            let path = old_folder.join(setting.text());
            if path != Path::new(setting.text()) {
                edits.push(setting_to(
                    section,
                    setting.key,
                    format!("\"{}\"", path.display()),
                ));
            }
        }
    }
    edits.sort_by_key(|(range, _)| range.start);
    let (mut text, mut copied) = (String::new(), 0);
    for (range, replacement) in edits {
        text += &source.text()[copied..range.start];
        text += &replacement;
        copied = range.end;
    }
    Ok(text + &source.text()[copied..])
}

fn changed_values(device: &Device, matrix: Transform) -> Vec<(&'static str, String)> {
    let (pose, mut values) = (&device.pose, Vec::new());
    let differ =
        |old: [f64; 3], new: [f64; 3]| (0..3).any(|axis| (old[axis] - new[axis]).abs() > ROUNDING);
    if differ(pose.position, matrix.origin()) {
        values.push(("position", list(matrix.origin(), "mm")));
    }
    let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    if axes
        .into_iter()
        .any(|axis| differ(pose.matrix().rotate(axis), matrix.rotate(axis)))
    {
        let angles = pose.mode.angles(matrix, pose.angles);
        values.push(("orientation", list(angles.map(f64::to_degrees), "deg")));
    }
    values
}

/// Nine decimals are a picometre, or 2·10⁻¹¹ radian.
fn list(numbers: [f64; 3], unit: &str) -> String {
    let written = numbers.map(|number| format!("{}{unit}", (number * 1e9).round() / 1e9 + 0.0));
    written.join(", ")
}

/// The bytes to replace, and with what. A key that the section lacks goes below its name.
fn setting_to(section: &Section, key: &str, value: String) -> (Range<usize>, String) {
    let text = section.source.text();
    let start_of = |piece: &str| piece.as_ptr().addr() - text.as_ptr().addr();
    if let Some(setting) = section.get(key) {
        let start = start_of(setting.value);
        return (start..start + setting.value.len(), value);
    }
    let end = start_of(section.header) + section.header.len();
    (end..end, format!("\n{key} = {value}"))
}
