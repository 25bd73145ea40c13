//! Writing a detector as GDML or as DDDB XML.

mod dddb;
mod gdml;
mod markup;

use std::collections::BTreeMap;

use sagrada_detdesc::{Material, MaterialKind, MaterialProperties, Share};
use sagrada_text::{Error, ErrorCode};

use crate::errors;

pub use dddb::{DDDB_MARK, condition, dddb};
pub use gdml::gdml;

/// What a format cannot express: for each code and reason, the things that it concerns.
#[derive(Default)]
struct Losses(BTreeMap<(ErrorCode, &'static str), Vec<String>>);

impl Losses {
    fn leave_out(&mut self, reason: &'static str, name: &str) {
        self.0
            .entry((errors::NOT_EXPORTED, reason))
            .or_default()
            .push(name.to_owned());
    }

    fn alter(&mut self, reason: &'static str, name: &str) {
        self.0
            .entry((errors::ALTERED_GEOMETRY, reason))
            .or_default()
            .push(name.to_owned());
    }

    fn into_warnings(self) -> Vec<Error> {
        const NAMED: usize = 3;
        let warning = |((code, reason), mut names): ((ErrorCode, &str), Vec<String>)| {
            names.dedup();
            let mut listed = names[..names.len().min(NAMED)].join(", ");
            if names.len() > NAMED {
                listed += &format!(" and {} more", names.len() - NAMED);
            }
            Error::new(code, format!("{reason}: {listed}"))
        };
        self.0.into_iter().map(warning).collect()
    }
}

/// What a reader would compute of a mixture from its composition alone.
fn computed(material: &Material) -> Option<MaterialProperties> {
    let MaterialKind::Mixture(parts) = &material.kind else {
        return None;
    };
    let parts = parts
        .iter()
        .map(|part| (part.material.clone(), Share::Mass(part.fraction)));
    let mut bare = MaterialProperties::default();
    bare.density = material.properties.density;
    Some(
        Material::mixture("", &parts.collect::<Vec<_>>(), bare)
            .ok()?
            .properties,
    )
}

fn differ(given: f64, computed: f64) -> bool {
    (given - computed).abs() > 1e-12 * given
}

/// Whether a reader would compute other radiation or interaction lengths.
fn has_given_lengths(material: &Material) -> bool {
    let given = &material.properties;
    computed(material).map_or(material.kind == MaterialKind::Isotope, |computed| {
        differ(given.radiation_length, computed.radiation_length)
            || differ(given.interaction_length, computed.interaction_length)
    })
}

fn state_name(state: sagrada_detdesc::State) -> String {
    format!("{state:?}").to_lowercase()
}
