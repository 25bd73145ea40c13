//! A sheet of an `.xlsx` workbook, as CSV.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use sagrada_text::errors::{INVALID_TABLE, LIMIT};
use sagrada_text::{Error, LARGEST_FILE, Result};

use super::{push_text, starts_like_a_remark};
use crate::panics::unless_it_panics;

type Workbook = Xlsx<BufReader<File>>;

/// What a sheet can have.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

/// A cell that holds something, with its row and column from 0.
struct Cell {
    position: (u32, u32),
    text: String,
}

/// Without a name, the one sheet that is shown and not empty. Each row is on the line of its number.
pub(super) fn as_csv(path: &Path, sheet: Option<&str>) -> Result<String> {
    let read = || {
        let mut workbook =
            calamine::open_workbook(path).map_err(|cause| unreadable(path, &cause))?;
        let name = choose(&mut workbook, path, sheet)?;
        csv_of(&cells(&mut workbook, path, &name)?, path)
    };
    let failed = XlsxError::Unexpected("it cannot be decoded");
    unless_it_panics(read).unwrap_or_else(|| Err(unreadable(path, &failed)))
}

fn choose(workbook: &mut Workbook, path: &Path, wanted: Option<&str>) -> Result<String> {
    let sheets = workbook.sheets_metadata().to_vec();
    let mut filled = Vec::new();
    for sheet in sheets
        .into_iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        if wanted == Some(&sheet.name) {
            return Ok(sheet.name);
        }
        if sheet.visible == SheetVisible::Visible
            && has_cells(workbook, &sheet.name).map_err(|cause| unreadable(path, &cause))?
        {
            filled.push(sheet.name);
        }
    }
    let problem = match (wanted, &filled[..]) {
        (None, [only]) => return Ok(only.clone()),
        (None, []) => {
            return Err(
                Error::new(INVALID_TABLE, format!("{} is empty", path.display()))
                    .with_hint("check that it is the right file"),
            );
        }
        (None, several) => format!("{} sheets, and none is named", several.len()),
        (Some(wanted), _) => format!("no sheet `{wanted}`"),
    };
    let path = path.display();
    Err(
        Error::new(INVALID_TABLE, format!("{path} has {problem}")).with_hint(format!(
            "write `{path}:NAME`, with one of: {}",
            filled.join(", ")
        )),
    )
}

fn has_cells(workbook: &mut Workbook, sheet: &str) -> Result<bool, XlsxError> {
    let mut reader = workbook.worksheet_cells_reader(sheet)?;
    while let Some(cell) = reader.next_cell_with_formula()? {
        if cell.value != DataRef::Empty || cell.formula.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn cells(workbook: &mut Workbook, path: &Path, sheet: &str) -> Result<Vec<Cell>> {
    let unreadable = |cause| unreadable(path, &cause);
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let (mut cells, mut bytes) = (Vec::new(), 0);
    while let Some(cell) = reader.next_cell_with_formula().map_err(unreadable)? {
        let (position @ (row, column), text) = (cell.pos, text_of(&cell.value));
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            let message = format!(
                "row {} of {} has a formula whose value is not stored",
                row + 1,
                path.display()
            );
            return Err(Error::new(INVALID_TABLE, message)
                .with_hint("open the file in a spreadsheet program, and save it"));
        }
        bytes += text.len() + size_of::<Cell>();
        if bytes > LARGEST_FILE || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(too_large(path));
        }
        cells.extend((!text.is_empty()).then_some(Cell { position, text }));
    }
    cells.sort_by_key(|cell| cell.position);
    cells.dedup_by_key(|cell| cell.position);
    Ok(cells)
}

/// Empty columns to the left are dropped, and all rows are equally wide.
fn csv_of(cells: &[Cell], path: &Path) -> Result<String> {
    let columns = || cells.iter().map(|cell| cell.position.1);
    let (first, last) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let (mut text, mut lines) = (String::new(), 0);
    let mut has_header = false;
    for row in cells.chunk_by(|a, b| a.position.0 == b.position.0) {
        // `#1` before other cells is a name. Alone, or before the header, it starts a remark.
        let may_be_remark = row.len() == 1 || !has_header;
        has_header |= row.len() > 1;
        if !may_be_remark && row[0].position.1 == first && row[0].text.trim_start().starts_with('#')
        {
            let number = row[0].position.0 + 1;
            return Err(starts_like_a_remark(&format!(
                "row {number} of {}",
                path.display()
            )));
        }
        text.extend((lines..row[0].position.0).map(|_| '\n'));
        lines = row[0].position.0 + 1;
        let mut column = first;
        for cell in row {
            text.extend((column..cell.position.1).map(|_| ','));
            column = cell.position.1;
            if may_be_remark
                && column == first
                && cell.text.starts_with('#')
                && !cell.text.contains('\n')
            {
                text += &cell.text;
            } else {
                push_text(&mut text, &cell.text);
            }
        }
        text.extend((column..last).map(|_| ',').chain(['\n']));
        if text.len() > LARGEST_FILE {
            return Err(too_large(path));
        }
    }
    Ok(text)
}

/// A sheet has only doubles, so whole ones are written as integers. Its times have no zone.
fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(integer) => integer.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            number.to_string()
        }
        DataRef::Float(number) => format!("{number:?}"),
        DataRef::Bool(truth) => u8::from(*truth).to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::DateTime(span) if span.is_duration() => format!("{:?}", span.as_f64()),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let fraction = if milli > 0 {
                format!(".{milli:03}")
            } else {
                String::new()
            };
            let of_day = format!("{hour:02}:{minute:02}:{second:02}{fraction}");
            if time.as_f64() < 1.0 {
                of_day
            } else {
                format!("{year}-{month:02}-{day:02}T{of_day}")
            }
        }
        DataRef::Error(failure) => failure.to_string(),
    }
}

fn unreadable(path: &Path, cause: &XlsxError) -> Error {
    let message = format!(
        "{} is a ZIP archive, and no `.xlsx` workbook that can be read: {cause}",
        path.display()
    );
    Error::new(INVALID_TABLE, message)
        .with_hint("unpack an archive; save an `.ods` or `.xlsb` file as `.xlsx` or CSV")
}

fn too_large(path: &Path) -> Error {
    let message = format!(
        "the sheet of {} takes over {} MiB",
        path.display(),
        LARGEST_FILE >> 20
    );
    Error::new(LIMIT, message).with_hint("save it as CSV")
}
