//! The syntax: `[name]`, `key = value` and `#` comments. All texts are slices of the file.

use sagrada_text::{Error, ErrorCode, Result, Source};

use crate::errors;

const MAX_SECTIONS: usize = 1000;
const MAX_KEYS: usize = 200;

pub(crate) struct Section<'a> {
    pub source: &'a Source,
    pub name: &'a str,
    /// The line of its name, without the line's end.
    pub header: &'a str,
    pub settings: Vec<Setting<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub source: &'a Source,
    pub key: &'a str,
    /// Without its comment.
    pub value: &'a str,
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<Setting<'a>> {
        self.settings.iter().find(|it| it.key == key).copied()
    }

    pub fn error(&self, code: ErrorCode, message: impl Into<String>) -> Error {
        Error::new(code, message).at(self.source.place_of(self.name))
    }

    /// Of two settings of one key, the later counts, as in Corryvreckan.
    fn add(&mut self, setting: Setting<'a>, warnings: &mut Vec<Error>) -> Result<()> {
        if let Some(earlier) = self.settings.iter_mut().find(|it| it.key == setting.key) {
            let message = format!(
                "`{}` has `{}` twice; the last counts",
                self.name, setting.key
            );
            if warnings.last().is_none_or(|last| last.message() != message) {
                let warning = setting.error(errors::REPEATED_NAME, message);
                warnings.push(warning.with_hint("remove one"));
            }
            *earlier = setting;
        } else {
            self.settings.push(setting);
        }
        if self.settings.len() > MAX_KEYS || warnings.len() > MAX_SECTIONS * MAX_KEYS {
            let message = format!("`{}` has over {MAX_KEYS} keys", self.name);
            return Err(setting
                .error(errors::LIMIT, message)
                .with_hint("a plane needs about ten"));
        }
        Ok(())
    }
}

impl Setting<'_> {
    pub fn error(&self, code: ErrorCode, message: impl Into<String>) -> Error {
        Error::new(code, message).at(self.source.place_of(self.value))
    }
}

pub(crate) fn parse<'a>(source: &'a Source, warnings: &mut Vec<Error>) -> Result<Vec<Section<'a>>> {
    let mut sections = Vec::<Section>::new();
    for whole_line in source.text().lines() {
        let line = without_comment(whole_line).trim();
        if line.is_empty() {
            continue;
        }
        if line.starts_with('[') {
            let section = Section {
                source,
                name: section_name(source, line)?,
                header: whole_line,
                settings: Vec::new(),
            };
            check_is_new(&section, &sections)?;
            sections.push(section);
            continue;
        }
        let setting = setting(source, line)?;
        let Some(section) = sections.last_mut() else {
            let message = format!("`{}` stands before the first section", setting.key);
            return Err(malformed(source, line, message));
        };
        section.add(setting, warnings)?;
    }
    Ok(sections)
}

fn check_is_new(section: &Section, earlier: &[Section]) -> Result<()> {
    if earlier.len() == MAX_SECTIONS {
        let message = format!("the file has over {MAX_SECTIONS} sections");
        return Err(section
            .error(errors::LIMIT, message)
            .with_hint("describe so large a detector in GDML"));
    }
    if let Some(first) = earlier.iter().find(|it| it.name == section.name) {
        let message = format!("two sections are called `{}`", section.name);
        let line = section.source.place_of(first.name).line();
        return Err(section
            .error(errors::REPEATED_NAME, message)
            .with_note(format!("the first is in line {line}"))
            .with_hint("give each plane a name of its own"));
    }
    Ok(())
}

fn section_name<'a>(source: &Source, line: &'a str) -> Result<&'a str> {
    let is_allowed = |character: char| character.is_alphanumeric() || "_-".contains(character);
    let name = line[1..].strip_suffix(']').map(str::trim);
    name.filter(|name| !name.is_empty() && name.chars().all(is_allowed))
        .ok_or_else(|| {
            malformed(
                source,
                line,
                "a section's name is letters, digits and `_`, in brackets",
            )
        })
}

fn setting<'a>(source: &'a Source, line: &'a str) -> Result<Setting<'a>> {
    let Some((key, value)) = line.split_once('=') else {
        return Err(malformed(
            source,
            line,
            "this line is neither a section nor a key with a value",
        ));
    };
    let (key, value) = (key.trim(), value.trim());
    if key.is_empty() || value.is_empty() {
        return Err(malformed(
            source,
            line,
            "this line lacks its key or its value",
        ));
    }
    Ok(Setting { source, key, value })
}

fn malformed(source: &Source, line: &str, message: impl Into<String>) -> Error {
    Error::new(errors::BAD_TELESCOPE, message)
        .at(source.place_of(line))
        .with_hint(
            "a Corryvreckan geometry has `[name]` for each plane, then lines of `key = value`",
        )
}

/// A `#` between quotes starts no comment.
fn without_comment(line: &str) -> &str {
    let mut open_quote = None;
    for (offset, character) in line.char_indices() {
        match (character, open_quote) {
            ('#', None) => return &line[..offset],
            ('"' | '\'', None) => open_quote = Some(character),
            _ if open_quote == Some(character) => open_quote = None,
            _ => {}
        }
    }
    line
}
