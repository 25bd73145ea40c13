//! A telescope, written back as the kind of file that it was read from.

use std::path::{Path, PathBuf};

use sagrada_detdesc::{Alignment, Transform, store_path};
use sagrada_text::{Error, Result, write_file};

use crate::formats::{Corryvreckan, GeometryFormat};
use crate::{Snapshot, Update, View, errors};

impl Update {
    /// Writes a telescope's own Corryvreckan file anew, as [`Snapshot::to_corryvreckan`] gives it
    /// with these conditions.
    ///
    /// # Errors
    ///
    /// As for that; and if `file` is one that the detector was read from, or cannot be written.
    pub fn write_geometry(&self, snapshot: &Snapshot, file: &Path) -> Result<()> {
        let text =
            snapshot.corryvreckan_with(file, &|element| snapshot.updated_matrix(element, self))?;
        write_file(file, text, &snapshot.inputs())
    }
}

impl Snapshot {
    /// The detector's own Corryvreckan file, with each plane where a view has it.
    ///
    /// All other keys and the comments stay. `file` is where the text is to be saved, so that the
    /// paths of mask files still lead to them.
    ///
    /// # Errors
    ///
    /// If the detector is not read from such a file, or an alignment cannot be read.
    pub fn to_corryvreckan(&self, view: &View, file: &Path) -> Result<String> {
        if view.is_nominal {
            self.corryvreckan_with(file, &|element| self.ideal_matrix(element))
        } else {
            self.corryvreckan_with(file, &|element| self.aligned_matrix(element))
        }
    }

    fn corryvreckan_with(
        &self,
        file: &Path,
        matrix_of: &dyn Fn(&str) -> Result<Transform>,
    ) -> Result<String> {
        let (source, has_windows_lines) = self.query(|query| {
            let entry = query.geometry_file()?;
            if !Corryvreckan.recognises(&entry) {
                let message = format!(
                    "{} cannot be written as a Corryvreckan file: it is none",
                    entry.name()
                );
                return Err(Error::new(errors::USAGE, message)
                    .with_hint("write an overlay or a tag, or export it as GDML"));
            }
            Ok((entry.text()?, entry.bytes().contains(&b'\r')))
        })?;
        let of_section = |name: &str| matrix_of(&sagrada_corryvreckan::element_path(name));
        let old_folder = way_between_folders(file, &self.store.config.location).unwrap_or_default();
        let text = sagrada_corryvreckan::rewrite(&source, &of_section, &old_folder)?;
        Ok(if has_windows_lines {
            text.replace('\n', "\r\n")
        } else {
            text
        })
    }

    fn updated_matrix(&self, path: &str, update: &Update) -> Result<Transform> {
        let element = self.element(path)?;
        let alignment = element
            .support()
            .and_then(|support| support.alignment.as_deref());
        let updated = alignment.and_then(|path| update.latest(&store_path(path)));
        match updated {
            Some(condition) => Ok(
                self.ideal_matrix(path)? * Alignment::from_condition(condition)?.delta_at_rest()
            ),
            None => self.aligned_matrix(path),
        }
    }
}

/// The relative path from the folder of one file to that of another, if both folders are on disk.
fn way_between_folders(from: &Path, to: &Path) -> Option<PathBuf> {
    let folder = |file: &Path| {
        std::path::absolute(file)
            .ok()?
            .parent()?
            .canonicalize()
            .ok()
    };
    let (from, to) = (folder(from)?, folder(to).filter(|_| to.is_file())?);
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    let up = from.iter().skip(shared).map(|_| "..".as_ref());
    Some(up.chain(to.iter().skip(shared)).collect())
}
