//! The conditions that one payload holds.

use std::sync::Arc;

use sagrada_detdesc::{Condition, Object, Parameters};
use sagrada_payload::{self as payload, Format, Stored};
use sagrada_text::{Place, Result, Source};
use sagrada_xml::dddb::{self, DddbDocument};
use sagrada_xml::{Element, Location};

use super::Query;
use super::objects::Links;
use crate::sources::{Served, Version};

impl Query<'_> {
    /// All that a folder holds at the query's point, whether it is a condition or a document.
    pub fn folder_conditions(&self, folder: &str) -> Result<Vec<Arc<Condition>>> {
        let (served, validity) = self
            .store
            .layers
            .serve(folder, &self.point, &self.store.warnings);
        self.narrow(validity);
        let Served::Version(version) = served? else {
            return Ok(Vec::new());
        };
        let is_document = !folder.starts_with("/dd/") && version.external().is_none();
        let format = is_document.then(|| self.bytes_of(&version)).transpose()?;
        match format.and_then(|bytes| Format::of(&version.media_type(folder, &bytes))) {
            Some(Format::Xml) => {
                let document = self.document(&Location::layered(folder))?;
                let read = |element: Element| {
                    let name = element
                        .attribute("name")
                        .map_or(String::new(), |name| name.as_str().to_owned());
                    self.read_condition(&format!("{folder}/{name}"), &document, element)
                };
                payload::xml_conditions(&document)
                    .into_iter()
                    .map(read)
                    .collect()
            }
            Some(Format::Yaml) => {
                let source = self.text_of(&version)?.source;
                let entries =
                    payload::yaml_document(folder, &source, &|doubt| self.warn(folder, doubt))?;
                Ok(entries.into_iter().map(|entry| entry.condition).collect())
            }
            _ => Ok(vec![self.read_folder(folder, &version)?.0]),
        }
    }

    /// A folder that is one condition.
    pub(super) fn read_folder(
        &self,
        path: &str,
        version: &Version,
    ) -> Result<(Arc<Condition>, Place)> {
        let start = Source::new(&version.name, "").place(0..0);
        if let Some(external) = version.external() {
            let mut condition = Condition::new(path, Condition::PLAIN, Parameters::default());
            condition.payload = Some(external);
            return Ok((Arc::new(condition), start));
        }
        let bytes = self.bytes_of(version)?;
        let media_type = version.media_type(path, &bytes);
        if Format::of(&media_type) == Some(Format::Xml) {
            return self.read_xml_folder(path, version);
        }
        let declaration = self.store.layers.tag().map(|tag| tag.declaration(path));
        let declaration = declaration.transpose()?.flatten();
        let stored = Stored {
            folder: path,
            name: &version.name,
            media_type: &media_type,
            bytes: &bytes,
            declaration: declaration.as_ref(),
        };
        let condition = stored.condition(&|doubt| self.warn(path, doubt))?;
        Ok((Arc::new(condition), start))
    }

    fn read_xml_folder(&self, path: &str, version: &Version) -> Result<(Arc<Condition>, Place)> {
        let document = self.parse(&Location::layered(path), &self.text_of(version)?)?;
        let element = payload::xml_condition(path, &document)?;
        Ok((
            self.read_condition(path, &document, element)?,
            element.place(),
        ))
    }

    fn read_condition(
        &self,
        path: &str,
        document: &DddbDocument,
        element: Element,
    ) -> Result<Arc<Condition>> {
        let links = Links {
            query: self,
            path,
            parent: None,
        };
        match dddb::read(document, element, path, None, &links)? {
            Object::Condition(condition) => Ok(condition),
            _ => Err(self.not_found(path)),
        }
    }
}
