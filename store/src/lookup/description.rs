//! The format of the entry file and, unless that is DDDB, the description that it is read into.

use std::sync::Arc;

use sagrada_conddb::Validity;
use sagrada_detdesc::Description;
use sagrada_text::{Error, Result};

use super::mount_points::below;
use super::{CacheKind, Cached, Query};
use crate::errors;
use crate::formats::{
    GeometryFile, GeometryFormat, add_matching_elements, idle_root_choices, refuse_lfs_pointer,
};
use crate::paths::STRUCTURE;
use crate::sources::depends_on_circumstance;

/// The format that recognises the entry file. With none, it is read as DDDB.
struct Recognised(Option<Arc<dyn GeometryFormat>>);

impl Cached for Recognised {
    const CACHE: CacheKind = CacheKind::Documents;

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

/// A file that cannot be read is cached too, or every path would read it again.
struct Described(Result<Arc<Description>>);

impl Cached for Described {
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        const PER_OBJECT: usize = 2048;
        self.0
            .as_ref()
            .map_or(0, |description| description.size() * PER_OBJECT)
    }
}

impl Query<'_> {
    /// Whether the detector is a tree of DDDB documents, which are read as they are needed.
    pub fn is_dddb(&self) -> Result<bool> {
        Ok(self.format()?.is_none())
    }

    /// What the entry file holds, unless it is DDDB.
    pub(super) fn description(&self) -> Result<Option<Arc<Description>>> {
        let Some(format) = self.format()? else {
            return Ok(None);
        };
        let path = self.store.root.location.path();
        let described = self.get_or_compute(path, || match self.read_description(&*format) {
            Err(error) if depends_on_circumstance(&error) => Err(error),
            outcome => Ok(Described(outcome.map(Arc::new))),
        })?;
        described.0.clone().map(Some)
    }

    /// Warns of alignments in the layers that no element has, as when `--element` is forgotten.
    ///
    /// DDDB is exempt: its elements name their alignments, and its tags hold others besides.
    pub fn warn_of_idle_alignments(&self) -> Result<()> {
        let mut folders = below(&self.store.mounts.folders, Description::ALIGNMENTS).peekable();
        let Some(description) = folders.peek().and_then(|_| self.description().transpose()) else {
            return Ok(());
        };
        let description = description?;
        let idle: Vec<_> = folders
            .filter(|path| description.object(path).is_none())
            .collect();
        if let [first, others @ ..] = &idle[..] {
            let more = match others.len() {
                0 => String::new(),
                count => format!(", nor {count} more"),
            };
            let message =
                format!("no element has the alignment {first}{more}, so nothing moves by it");
            let hint = "make elements of those placements with `--element`, or check the name";
            self.warn("", Error::new(errors::NO_EFFECT, message).with_hint(hint));
        }
        Ok(())
    }

    /// All the errors of the entry file, if its format can list more than the first.
    pub fn description_errors(&self) -> Vec<Error> {
        if let Ok(Some(description)) = self.description() {
            return description.faults().to_vec();
        }
        match (self.format(), self.geometry_file()) {
            (Ok(Some(format)), Ok(file)) => format.all_errors(&file),
            _ => Vec::new(),
        }
    }

    fn format(&self) -> Result<Option<Arc<dyn GeometryFormat>>> {
        if let Some(format) = self.store.timeless_format.get() {
            return Ok(format.clone());
        }
        let (recognised, validity) =
            self.with_own_validity(|| self.get_or_compute("", || self.recognise()));
        let format = recognised?.0.clone();
        if validity == Validity::ALWAYS {
            self.store.timeless_format.get_or_init(|| format.clone());
        }
        Ok(format)
    }

    fn recognise(&self) -> Result<Recognised> {
        let config = &self.store.config;
        let has_patterns = !config.element_patterns.is_empty();
        let format = match self.geometry_file() {
            Ok(file) => {
                refuse_lfs_pointer(&file)?;
                for warning in idle_root_choices(&file) {
                    self.warn("", warning);
                }
                match config.formats.recognise(&file) {
                    None => config.formats.check_may_be_dddb(&file).map(|()| None)?,
                    format => format,
                }
            }
            Err(error) if has_patterns || depends_on_circumstance(&error) => return Err(error),
            // A tag may hold conditions and no entry file. Whoever needs that gets the error.
            Err(_) => None,
        };
        if format.is_none() && has_patterns {
            return Err(Error::new(
                errors::USAGE,
                "patterns name the elements of a GDML or ROOT file, and this is none",
            )
            .with_hint("a DDDB description lists its own, as `<detelem>`"));
        }
        Ok(Recognised(format))
    }

    fn read_description(&self, format: &dyn GeometryFormat) -> Result<Description> {
        let file = self.geometry_file()?;
        let mut description = format.read(&file).map_err(|error| {
            let says_where = error.place().is_some() || error.message().contains(file.name());
            if says_where || depends_on_circumstance(&error) {
                return error;
            }
            error.with_note(format!("in {}, read as {}", file.name(), format.name()))
        })?;
        if let Some(fault) = description
            .faults()
            .iter()
            .find(|it| depends_on_circumstance(it))
        {
            return Err(fault.clone());
        }
        if description.broken(STRUCTURE).is_none() {
            let world = description.world().cloned().ok_or_else(|| {
                Error::new(errors::NO_WORLD, format!("{} has no world", file.name()))
                    .with_hint(format!("the reader of {} must set one", format.name()))
            })?;
            let patterns = &self.store.config.element_patterns;
            add_matching_elements(&mut description, &world, patterns)?;
        }
        for warning in description.warnings() {
            self.warn("", warning.clone());
        }
        Ok(description)
    }

    pub fn geometry_file(&self) -> Result<GeometryFile<'_>> {
        let location = self.store.root.location.clone();
        let choices = &self.store.config.root_choices;
        Ok(GeometryFile::new(
            location,
            self.entry_file()?,
            self,
            choices,
        ))
    }
}
