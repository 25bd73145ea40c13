//! Saying why the store has nothing at a path.

use sagrada_text::Error;

use super::Query;
use crate::errors;
use crate::paths::{CONDITIONS, ROOT};

impl Query<'_> {
    /// Says how far the path can be followed, and offers a near name for the next step.
    pub(super) fn not_found(&self, path: &str) -> Error {
        if let Some(error) = self.missing_folder(path) {
            return error;
        }
        let hint = if path.starts_with(CONDITIONS) {
            "supply it from a database (`--db`, `--tag`) or with `--overlay`, or correct the path"
        } else if self.store.config.lacks_geometry() && path.starts_with(ROOT) {
            "no detector is given, so the store has only the conditions of the tag"
        } else {
            "`sagrada ls` lists the store, whose paths start with /dd"
        };
        let error =
            Error::new(errors::NOT_FOUND, format!("the store has no {path}")).with_hint(hint);
        if let (Ok(Some(description)), Some((parent, name))) =
            (self.description(), path.rsplit_once('/'))
        {
            return error.suggesting(
                name,
                description.children(parent).iter().map(String::as_str),
            );
        }
        let Ok(Some((listing, ancestor))) = self.nearest_listing(path) else {
            return error;
        };
        let mounted = self.mounted_names(ancestor).unwrap_or_default();
        let known = listing
            .children
            .keys()
            .map(|name| &**name)
            .chain(mounted.iter().map(String::as_str));
        let missing = path[ancestor.len() + 1..]
            .split('/')
            .next()
            .unwrap_or_default();
        error.suggesting(missing, known)
    }

    /// The error for a path that seems to mean a folder of the tag.
    fn missing_folder(&self, path: &str) -> Option<Error> {
        let tag = self.store.layers.tag()?;
        let error = Error::new(errors::NOT_FOUND, format!("the store has no {path}"));
        let inside = [
            Some(path),
            path.strip_prefix(ROOT),
            path.strip_prefix(CONDITIONS),
        ];
        let folder = inside.into_iter().find_map(|path| tag.find_folder(path?))?;
        let folder = &folder.path;
        if folder.starts_with("/dd/") {
            let validity = tag.lookup(folder, &self.point).ok()?.validity();
            let note = format!("that folder of the tag has not begun: it has no effect {validity}");
            let hint =
                format!("choose a later point; `sagrada db iovs {folder}` lists its intervals");
            return Some(error.with_note(note).with_hint(hint));
        }
        let name = tag.name();
        let note = format!(
            "{folder} is a folder of the tag `{name}`, but only those under /dd/ are conditions"
        );
        let hint = format!(
            "import it with `--into {CONDITIONS}`, or \
             `sagrada db copy {folder} --from-tag {name} --to {CONDITIONS}{folder}`; \
             `sagrada db get` prints it as it is"
        );
        Some(error.with_note(note).with_hint(hint))
    }
}
