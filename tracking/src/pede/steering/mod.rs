//! The steering file, and the text files that it names.

mod settings;
mod words;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use sagrada_text::{Error, Place, Result, Source};

use super::ending::{Abort, Ending};
use crate::errors;
use settings::{Action, COMMANDS, METHODS};
pub(super) use settings::{Counts, Method, Monitoring, Settings};
use words::mistake;

/// After this many, a file is taken for no steering file, and is not read on.
const MAX_MISTAKES: usize = 20;

#[derive(Default)]
pub(super) struct Steering {
    pub settings: Settings,
    /// The steering file comes first.
    pub text_files: Vec<PathBuf>,
    pub binary_files: Vec<BinaryFile>,
    /// By label, the start value and the presigma.
    pub parameters: BTreeMap<u32, [f64; 2]>,
    pub comments: BTreeMap<u32, String>,
    pub constraints: Vec<Combination>,
    pub measurements: Vec<Combination>,
    pub warnings: Vec<Error>,
}

pub(super) struct BinaryFile {
    pub path: PathBuf,
    /// What its records' χ² is multiplied by.
    pub weight: f64,
}

/// A sum of parameters, and its value.
pub(super) struct Combination {
    pub place: Place,
    pub value: f64,
    /// Zero for a constraint.
    pub sigma: f64,
    /// Whether each factor is still to be multiplied by its parameter's entries.
    pub is_weighted: bool,
    /// Labels with their factors.
    pub terms: Vec<(u32, f64)>,
}

/// What lines of numbers belong to.
#[derive(Clone, Copy)]
enum Section {
    Parameter,
    Constraint,
    Measurement,
    Comment,
}

#[derive(Clone, Copy)]
enum Keyword {
    Section(Section),
    Method,
    Command(Action),
}

fn keywords() -> impl Iterator<Item = (&'static str, Keyword)> {
    let structure = [
        ("Parameter", Keyword::Section(Section::Parameter)),
        ("Constraint", Keyword::Section(Section::Constraint)),
        ("Measurement", Keyword::Section(Section::Measurement)),
        ("Comment", Keyword::Section(Section::Comment)),
        ("method", Keyword::Method),
    ];
    let commands = COMMANDS
        .iter()
        .map(|&(name, action)| (name, Keyword::Command(action)));
    structure.into_iter().chain(commands)
}

struct Parser<'a> {
    steering: Steering,
    /// What names of files start from.
    folder: &'a Path,
    is_in_main_file: bool,
    section: Option<Section>,
    mistakes: Vec<Error>,
    /// What the mistakes end the run as.
    ending: Ending,
}

impl Steering {
    /// Names of files start from `folder`.
    pub fn read(file: &Path, folder: &Path) -> Result<Self, Abort> {
        let ending = if file.exists() {
            Ending::UNREADABLE_STEERING
        } else {
            Ending::NO_STEERING
        };
        let source = Source::read(file).map_err(|error| ending.because(error))?;
        let mut parser = Parser {
            steering: Self::default(),
            folder,
            is_in_main_file: true,
            section: None,
            mistakes: Vec::new(),
            ending: Ending::BAD_STEERING,
        };
        parser.steering.text_files.push(file.to_owned());
        parser.read_lines(&source);
        parser.is_in_main_file = false;
        for file in parser.steering.text_files.clone().iter().skip(1) {
            parser.read_lines(
                &Source::read(file).map_err(|error| Ending::UNOPENED_TEXT.because(error))?,
            );
        }
        Error::all(parser.mistakes).map_err(|error| parser.ending.because(error))?;
        if parser.steering.binary_files.is_empty() {
            let error = Error::new(
                errors::BAD_STEERING,
                format!("{} names no binary file", file.display()),
            );
            return Err(
                Ending::NO_BINARY_FILES.because(error.with_hint("give each Mille file a line"))
            );
        }
        Ok(parser.steering)
    }
}

impl Parser<'_> {
    fn read_lines(&mut self, source: &Source) {
        let contents = source.text().lines().map(words::content);
        let mut lines = contents.filter(|line| !line.is_empty());
        for line in lines
            .by_ref()
            .take_while(|line| !line.eq_ignore_ascii_case("end"))
        {
            if self.mistakes.len() == MAX_MISTAKES {
                return;
            }
            if let Err(mistake) = self.read_line(source, line) {
                self.mistakes.push(mistake);
            }
        }
        if let Some(line) = lines.next() {
            self.warn(source, line, "what follows `end` is not read".into());
        }
    }

    fn read_line(&mut self, source: &Source, line: &str) -> Result<()> {
        let words = words::split(line);
        let Some((&first, arguments)) = words.split_first() else {
            return Ok(());
        };
        if words::number(first).is_some() {
            return self.read_data(source, line, &words);
        }
        let (name, weight) = match line.split_once(" -- ") {
            Some((name, weight)) => (name.trim_end(), Some(weight.trim_start())),
            None => (line, None),
        };
        let is_exact_keyword = keywords().any(|(name, _)| name.eq_ignore_ascii_case(first));
        if !is_exact_keyword && (first.contains(['.', '/']) || self.folder.join(name).is_file()) {
            return self.read_file_name(source, name, weight);
        }
        match words::closest(first, keywords()) {
            Some((_, Keyword::Section(section))) => {
                self.start_section(section, source, line, arguments)
            }
            Some((_, Keyword::Method)) => self.read_method(source, line, arguments),
            Some((name, Keyword::Command(action))) => {
                self.read_command((name, action), source, line, arguments)
            }
            None => {
                let message = format!("`{first}` is no keyword, and there is no such file");
                let error = mistake(
                    source,
                    first,
                    message,
                    "docs/millepede.md lists the keywords",
                );
                Err(error.suggesting(first, keywords().map(|(name, _)| name)))
            }
        }
    }

    fn read_file_name(&mut self, source: &Source, name: &str, weight: Option<&str>) -> Result<()> {
        if !self.is_in_main_file {
            let message =
                format!("`{name}` is no keyword, and only the steering file can name files");
            return Err(mistake(source, name, message, "move the line there"));
        }
        let extension = Path::new(name)
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let is_text = extension.contains("xt") || extension.contains("tx");
        let mut path = self.folder.join(name);
        if !path.is_file() {
            path = self.steering.text_files[0].with_file_name("").join(name);
            if !path.is_file() {
                self.ending = if is_text {
                    Ending::UNOPENED_TEXT
                } else {
                    Ending::UNOPENED_BINARY
                };
                let hint = "names start from the working directory, or else from the steering file's folder";
                return Err(mistake(
                    source,
                    name,
                    format!("there is no file {name}"),
                    hint,
                ));
            }
        }
        let positive = |text: &str| {
            let weight = words::number(text).filter(|&weight| weight > 0.0);
            weight.ok_or_else(|| {
                mistake(
                    source,
                    text,
                    format!("`{text}` is no weight"),
                    "write a number above zero",
                )
            })
        };
        let weight = weight.map_or(Ok(1.0), positive)?;
        if is_text {
            self.steering.text_files.push(path);
        } else {
            self.steering.binary_files.push(BinaryFile { path, weight });
        }
        Ok(())
    }

    fn read_command(
        &mut self,
        (name, action): settings::Command,
        source: &Source,
        line: &str,
        arguments: &[&str],
    ) -> Result<()> {
        let numbers = words::numbers(source, arguments)?;
        match action {
            Action::Set(needed, _) if numbers.len() < needed => {
                return Err(mistake(
                    source,
                    line,
                    format!("`{name}` needs a number"),
                    "add it to the line",
                ));
            }
            Action::Set(_, set) => set(&mut self.steering.settings, &numbers),
            Action::Accept => {}
            Action::Ignore(reason) => {
                self.warn(source, line, format!("`{name}` has no effect: {reason}"))
            }
            Action::Refuse(hint) => {
                let error = mistake(source, line, format!("`{name}` is not supported"), hint);
                return Err(error.with_code(errors::UNSUPPORTED_COMMAND));
            }
        }
        self.check_ranges(source, line)
    }

    fn check_ranges(&mut self, source: &Source, line: &str) -> Result<()> {
        let Some(rule) = self.steering.settings.broken_range() else {
            return Ok(());
        };
        // Later lines are not to be blamed for it.
        self.steering.settings = Settings::default();
        Err(mistake(source, line, "a number is out of range", rule))
    }

    fn read_method(&mut self, source: &Source, line: &str, arguments: &[&str]) -> Result<()> {
        self.section = None;
        let name = arguments.first().copied().unwrap_or_default();
        let Some((_, method)) = words::closest(name, METHODS.into_iter()) else {
            let hint = "write `method inversion 3 0.1`, or `sparseMINRES` for no errors";
            return Err(mistake(
                source,
                line,
                format!("`{name}` is no method"),
                hint,
            ));
        };
        if method == Method::Diagonalization {
            self.warn(
                source,
                line,
                "`diagonalization` is done as `inversion`, without millepede.eve".into(),
            );
        }
        self.steering
            .settings
            .set_method(method, &words::numbers(source, &arguments[1..])?);
        self.check_ranges(source, line)
    }

    fn start_section(
        &mut self,
        section: Section,
        source: &Source,
        line: &str,
        arguments: &[&str],
    ) -> Result<()> {
        self.section = Some(section);
        let (list, is_measurement) = match section {
            Section::Constraint => (&mut self.steering.constraints, false),
            Section::Measurement => (&mut self.steering.measurements, true),
            _ if arguments.is_empty() => return Ok(()),
            _ => return self.read_data(source, line, arguments),
        };
        let numbers = words::numbers(source, arguments);
        let given = |index: usize| {
            numbers
                .iter()
                .flatten()
                .nth(index)
                .copied()
                .unwrap_or_default()
        };
        // It is added even if it is wrong, so that its terms draw no mistakes of their own.
        list.push(Combination {
            place: source.place_of(line),
            value: given(0),
            sigma: if is_measurement { given(1) } else { 0.0 },
            is_weighted: !is_measurement && self.steering.settings.weighs_constraints,
            terms: Vec::new(),
        });
        match (is_measurement, &numbers?[..]) {
            (true, &[_, sigma]) if sigma > 0.0 => {}
            (true, _) => {
                return Err(mistake(
                    source,
                    line,
                    "a measurement needs a value, and a sigma above zero",
                    "write `Measurement 0.1 0.02`",
                ));
            }
            (false, [_] | [_, 0.0]) => {}
            (false, [_, _]) => self.warn(
                source,
                line,
                "a constraint is exact, so its sigma has no effect".into(),
            ),
            (false, _) => {
                return Err(mistake(
                    source,
                    line,
                    "a constraint needs one value",
                    "write `Constraint 0`",
                ));
            }
        }
        Ok(())
    }

    fn read_data(&mut self, source: &Source, line: &str, words: &[&str]) -> Result<()> {
        let list = match self.section {
            Some(Section::Constraint) => &mut self.steering.constraints,
            Some(Section::Measurement) => &mut self.steering.measurements,
            Some(Section::Parameter) => {
                let &[_, start, presigma, ..] = &words::numbers(source, words)?[..] else {
                    return Err(mistake(
                        source,
                        line,
                        "a parameter needs three numbers",
                        "write `label start presigma`",
                    ));
                };
                let label = words::label(source, words[0])?;
                let known = self.steering.parameters.entry(label).or_default();
                // As in pede, a zero on a later line leaves what an earlier one has set.
                for (known, new) in known
                    .iter_mut()
                    .zip([start, presigma])
                    .filter(|(_, new)| *new != 0.0)
                {
                    *known = new;
                }
                return Ok(());
            }
            Some(Section::Comment) => {
                self.steering
                    .comments
                    .insert(words::label(source, words[0])?, words[1..].join(" "));
                return Ok(());
            }
            None => {
                let hint = "put `Parameter`, `Constraint` or `Measurement` before them";
                return Err(mistake(
                    source,
                    line,
                    "these numbers belong to nothing",
                    hint,
                ));
            }
        };
        let numbers = words::numbers(source, words)?;
        let (pairs, []) = numbers.as_chunks() else {
            return Err(mistake(
                source,
                line,
                "a label lacks its factor",
                "write `label factor`",
            ));
        };
        if let Some(combination) = list.last_mut() {
            for (word, &[_, factor]) in words.iter().step_by(2).zip(pairs) {
                combination
                    .terms
                    .push((words::label(source, word)?, factor));
            }
        }
        Ok(())
    }

    fn warn(&mut self, source: &Source, line: &str, message: String) {
        let warning = Error::new(errors::UNSUPPORTED_COMMAND, message).at(source.place_of(line));
        self.steering.warnings.push(warning);
    }
}
