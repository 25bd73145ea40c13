//! Mask files: lines of `p COLUMN ROW`, `c COLUMN` and `r ROW`, counted from 0.

use sagrada_text::{Error, Result, Source};

use crate::device::Device;
use crate::{OpenFile, errors};

/// In all the masks of a telescope.
const MAX_LINES: usize = 10_000_000;

#[derive(Default)]
pub(crate) struct Mask {
    pub columns: Vec<i64>,
    pub rows: Vec<i64>,
    /// Column and row in turn.
    pub pixels: Vec<i64>,
}

/// One for each device.
pub(crate) fn read_all(
    devices: &[Device],
    open: OpenFile,
    warnings: &mut Vec<Error>,
) -> Result<Vec<Mask>> {
    let (mut masks, mut lines) = (Vec::new(), 0);
    for device in devices {
        let Some(setting) = device.section.get("mask_file") else {
            masks.push(Mask::default());
            continue;
        };
        let Some(source) = open(setting.text())? else {
            let message = format!(
                "the mask file {} is missing or unreadable, so it masks no pixel of `{}`",
                setting.text(),
                device.section.name
            );
            let hint = "name it by its path from the folder of the geometry file";
            warnings.push(setting.error(errors::IGNORED_MASK, message).with_hint(hint));
            masks.push(Mask::default());
            continue;
        };
        lines += source.text().lines().count();
        if lines > MAX_LINES {
            let message = format!("the mask files have over {MAX_LINES} lines");
            return Err(setting
                .error(errors::LIMIT, message)
                .with_hint("mask whole columns with `c`, and rows with `r`"));
        }
        masks.push(Mask::parse(&source, device, warnings));
    }
    Ok(masks)
}

impl Mask {
    /// Corryvreckan too passes over what it cannot use, with a warning.
    fn parse(source: &Source, device: &Device, warnings: &mut Vec<Error>) -> Self {
        let mut mask = Self::default();
        let (mut first_ignored, mut ignored) = (None, 0);
        for line in source.text().lines() {
            let entries = line.split('#').next().unwrap_or_default();
            if mask.add(entries, device.pixels).is_none() {
                first_ignored.get_or_insert(line);
                ignored += 1;
            }
        }
        if let Some(line) = first_ignored {
            let [columns, rows] = device.pixels;
            let message = format!(
                "this line masks no pixel of `{}`; {ignored} such are ignored",
                device.section.name
            );
            warnings.push(Error::new(errors::IGNORED_MASK, message).at(source.place_of(line)).with_hint(format!(
                "write `p COLUMN ROW`, `c COLUMN` or `r ROW`, from 0 and within its {columns} × {rows} pixels"
            )));
        }
        mask
    }

    /// `None` if the line is malformed, or names what the plane does not have.
    fn add(&mut self, line: &str, [columns, rows]: [i64; 2]) -> Option<()> {
        let mut words = line.split_whitespace();
        while let Some(kind) = words.next() {
            let mut index = |count| {
                words
                    .next()?
                    .parse()
                    .ok()
                    .filter(|index| (0..count).contains(index))
            };
            match kind {
                "c" => self.columns.push(index(columns)?),
                "r" => self.rows.push(index(rows)?),
                "p" => self.pixels.extend([index(columns)?, index(rows)?]),
                _ => return None,
            }
        }
        Some(())
    }
}
