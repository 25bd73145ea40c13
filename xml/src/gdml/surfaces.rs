//! What GDML attaches to a geometry: optical surfaces, property tables and auxiliary data.

use std::sync::Arc;

use sagrada_detdesc::{Condition, Object, Parameters, Surface, TabulatedProperty, Value};
use sagrada_text::{Error, Result};

use super::named::{path_in, plain};
use super::own_notes::is_own_note;
use super::{Reader, SURFACES, USER_INFO};
use crate::Element;
use crate::errors;

/// The names of Geant4's enumerations, in the order of their numbers.
pub(crate) const MODELS: &str = "glisur unified LUT DAVIS dichroic";
pub(crate) const SURFACE_TYPES: &str = "dielectric_metal dielectric_dielectric dielectric_LUT \
    dielectric_LUTDAVIS dielectric_dichroic firsov x_ray coated";
pub(crate) const FINISHES: &str = "polished polishedfrontpainted polishedbackpainted ground \
    groundfrontpainted groundbackpainted polishedlumirrorair polishedlumirrorglue polishedair \
    polishedteflonair polishedtioair polishedtyvekair polishedvm2000air polishedvm2000glue \
    etchedlumirrorair etchedlumirrorglue etchedair etchedteflonair etchedtioair etchedtyvekair \
    etchedvm2000air etchedvm2000glue groundlumirrorair groundlumirrorglue groundair groundteflonair \
    groundtioair groundtyvekair groundvm2000air groundvm2000glue Rough_LUT RoughTeflon_LUT \
    RoughESR_LUT RoughESRGrease_LUT Polished_LUT PolishedTeflon_LUT PolishedESR_LUT \
    PolishedESRGrease_LUT Detector_LUT";

impl Reader<'_> {
    pub(super) fn optical_surface(&mut self, element: Element) -> Result<()> {
        let mut surface = Surface::default();
        surface.model = self.choice(element, "model", MODELS, [0, 4]);
        surface.finish = self.choice(element, "finish", FINISHES, [0, 38]);
        surface.surface_type = self.choice(element, "type", SURFACE_TYPES, [1, 6]);
        surface.value = self.number_or(element, "value", 1.0)?;
        self.each_known(element, &["property"], &mut |reader, property| {
            surface.tables.extend(reader.property(property));
            Ok(())
        })?;
        let name = self.name(element)?;
        self.finishes
            .define((&name, surface), element, &self.slips, Surface::eq);
        Ok(())
    }

    /// One of an enumeration, by name or by number. Geant4 takes `otherwise` for any other text.
    fn choice(
        &self,
        element: Element,
        attribute: &str,
        names: &'static str,
        [default, otherwise]: [u32; 2],
    ) -> u32 {
        let Some(written) = element.optional(attribute) else {
            return default;
        };
        let (name, names) = (written.as_str(), names.split_ascii_whitespace());
        let position = names.clone().position(|known| known == name);
        let known = position.map(|number| number as u32).or(name.parse().ok());
        known.unwrap_or_else(|| {
            let taken = names.clone().nth(otherwise as usize).unwrap_or_default();
            let message = format!(
                "`{name}` is no {attribute} of a surface, and as in Geant4 means `{taken}`"
            );
            let warning = written
                .error(errors::UNKNOWN_SURFACE, message)
                .with_hint("use one of Geant4's names or numbers");
            self.slips
                .add_by_message(element, warning.suggesting(name, names));
            otherwise
        })
    }

    /// A skin or border surface. The sides of a border are named `mother#placement`, as in DDDB.
    pub(super) fn surface(&mut self, element: Element) -> Result<()> {
        let mut sides = Vec::new();
        self.each_known(
            element,
            &["volumeref", "physvolref"],
            &mut |reader, side| {
                let written = side.required("ref")?;
                let name = reader.key(written)?;
                sides.push(match side.tag() {
                    "volumeref" => reader
                        .volume_in(&reader.module, &name, written)?
                        .path
                        .clone(),
                    _ => reader.placements.get(&name, written)?.clone(),
                });
                Ok(())
            },
        )?;
        let mut sides = sides.into_iter();
        let (Some(written), Some(first)) = (element.optional("surfaceproperty"), sides.next())
        else {
            let message = "this surface has no `surfaceproperty`, or is on nothing";
            let hint = "it is left out; give it that, and a `<volumeref>` or two `<physvolref>`s";
            self.slips
                .note(element, errors::UNKNOWN_SURFACE, message, hint);
            return Ok(());
        };
        let mut surface = self.finishes.get(&self.key(written)?, written)?.clone();
        (surface.first_volume, surface.second_volume) = (first, sides.next());
        let path = self
            .description
            .free_path(path_in(SURFACES, &self.label(element)?));
        surface.path = path.clone();
        self.insert(&path, Object::Surface(Arc::new(surface)), element);
        Ok(())
    }

    /// Lists the table of a `<property>`, and gives its path. No geometry depends on it, so a
    /// broken one is left out.
    pub(super) fn property(&mut self, element: Element) -> Option<String> {
        let outcome = self.table(element);
        let is_own = |error: &&Error| {
            matches!(
                error.kind(),
                errors::UNDEFINED_NAME | errors::MISSING_ATTRIBUTE
            )
        };
        // The fault of a matrix has been reported there.
        if let Some(error) = outcome.as_ref().err().filter(is_own) {
            self.slips
                .add(element, error.clone().with_note("the property is left out"));
        }
        outcome.ok()
    }

    /// A constant is one point at x = 0.
    fn table(&mut self, element: Element) -> Result<String> {
        let matrix = self.referred(&self.module.definitions.matrices, element)?;
        let mut table = TabulatedProperty::default();
        table.property = plain(&self.name(element)?).to_owned();
        table.points = match matrix.columns {
            1 => vec![[0.0, matrix.values[0]]],
            columns => matrix
                .values
                .chunks(columns)
                .map(|row| [row[0], row[1]])
                .collect(),
        };
        table
            .points
            .sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        (table.x_axis, table.y_axis) = ("energy".into(), table.property.clone());
        table.path = path_in("/dd/Properties", plain(element.required("ref")?.as_str()));
        if !matches!(self.description.object(&table.path), Some(Object::Table(known)) if **known == table)
        {
            table.path = self.description.free_path(table.path);
        }
        let path = table.path.clone();
        self.insert(&path, Object::Table(Arc::new(table)), element);
        Ok(path)
    }

    /// An `<auxiliary>` as a mapping of `type`, `value`, and perhaps `unit` and `auxiliary`.
    pub(super) fn auxiliary(&mut self, element: Element) -> Result<Parameters> {
        let mut entry = Parameters::default();
        for (key, attribute) in [
            ("type", "auxtype"),
            ("value", "auxvalue"),
            ("unit", "auxunit"),
        ] {
            if let Some(text) = element.attribute(attribute) {
                entry.insert(key, Value::Text(text.as_str().to_owned()));
            }
        }
        let nested = sagrada_text::with_stack(|| self.auxiliaries(element))?;
        if !nested.is_empty() {
            entry.insert("auxiliary", Value::List(nested));
        }
        Ok(entry)
    }

    fn auxiliaries(&mut self, parent: Element) -> Result<Vec<Value>> {
        let mut entries = Vec::new();
        self.each_known(parent, &["auxiliary"], &mut |reader, child| {
            if !is_own_note(child) {
                entries.push(Value::Map(reader.auxiliary(child)?));
            }
            Ok(())
        })?;
        Ok(entries)
    }

    pub(super) fn user_info(&mut self, element: Element) -> Result<()> {
        let entries = self.auxiliaries(element)?;
        if !entries.is_empty() {
            let mut parameters = Parameters::default();
            parameters.insert("auxiliary", Value::List(entries));
            let path = self.description.free_path(USER_INFO.into());
            let condition = Arc::new(Condition::new(&path, Condition::PLAIN, parameters));
            self.insert(&path, Object::Condition(condition), element);
        }
        Ok(())
    }
}
