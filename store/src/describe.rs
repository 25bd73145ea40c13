//! Any object of the store as JSON, for people and for programs in other languages.

use std::sync::Arc;

use sagrada_conddb::Validity;
use sagrada_detdesc::units::{G_PER_CM3, GRAM};
use sagrada_detdesc::{
    Condition, DetectorElement, LogicalVolume, Material, MaterialKind, Object, Payload,
    PlacementPath, Surface, Table, TabulatedProperty, store_path,
};
use sagrada_text::{Error, Result};
use serde_json::{Map, Value, json};

use super::Snapshot;

impl Snapshot {
    /// An object with its `path`, `kind`, `source`, `validity`, `parameters` and what else its kind has.
    ///
    /// With `aligned`, an alignment has its `delta` and an element its `aligned` matrix beside the
    /// `ideal` one, each as 12 numbers, row by row. A parameter that is not finite is the text
    /// `NaN`, `Infinity` or `-Infinity`. A `table` has its `rows`, `columns` and `keys`.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let magnet = snapshot.describe("Conditions/Online/Magnet", true)?;
    /// assert_eq!(magnet["kind"], "condition");
    /// assert_eq!(magnet["parameters"]["Polarity"], 1);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the object cannot be loaded, or one of its matrices cannot be computed.
    pub fn describe(&self, path: &str, aligned: bool) -> Result<Value> {
        self.description(path, |snapshot| snapshot.details(path, aligned))
    }

    /// The same, less the `parameters` and the `table` of a condition, which may have millions of rows.
    #[doc(hidden)]
    pub fn describe_without_values(&self, path: &str, aligned: bool) -> Result<Value> {
        self.description(path, |snapshot| match snapshot.object(path)? {
            Object::Condition(condition) => snapshot.condition_outline(&condition, aligned),
            _ => snapshot.details(path, aligned),
        })
    }

    fn description(
        &self,
        path: &str,
        details: impl FnOnce(&Self) -> Result<Value>,
    ) -> Result<Value> {
        let (details, validity) = self.validity_of(details);
        let place = self.place(path)?;
        let mut source = place.map(|place| json!({"file": place.file(), "line": place.line()}));
        if let Some((source, tag)) = source.as_mut().zip(self.serving_tag(path)?) {
            source["tag"] = tag.name().into();
            source["revision"] = tag.revision().number().into();
        }
        let mut description = Map::new();
        let common = json!({
            "path": store_path(path),
            "kind": self.kind(path)?.tag(),
            "source": source,
            "validity": validity_json(validity),
            "parameters": {},
        });
        for part in [common, details?] {
            let Value::Object(members) = part else {
                continue;
            };
            let is_informative = |value: &Value| {
                !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty())
            };
            description.extend(
                members
                    .into_iter()
                    .filter(|(_, value)| is_informative(value)),
            );
        }
        Ok(description.into())
    }

    fn details(&self, path: &str, aligned: bool) -> Result<Value> {
        Ok(match self.object(path)? {
            Object::Element(element) => self.element_json(&element, aligned)?,
            Object::Condition(condition) => self.condition_json(&condition, aligned)?,
            Object::Volume(volume) => volume_json(&volume),
            Object::Material(material) => material_json(&material),
            Object::Surface(surface) => surface_json(&surface),
            Object::Table(table) => table_json(&table),
            _ => json!({"children": self.children(path)?.len()}),
        })
    }

    fn element_json(&self, element: &DetectorElement, aligned: bool) -> Result<Value> {
        let (path, support) = (&element.path, element.support());
        let placed = element.geometry.as_ref();
        let placement = support.map(|support| match &support.placement {
            PlacementPath::Names(names) => json!(names.join("/")),
            PlacementPath::Replicas(replicas) => json!(replicas),
        });
        let links = element
            .conditions
            .iter()
            .chain(&element.services)
            .map(|(name, target)| (name, target.as_str()));
        Ok(json!({
            "parameters": element.parameters.to_json(),
            "class_id": element.class_id,
            "volume": placed.map(|geometry| &geometry.volume),
            "support": support.map(|support| &support.element),
            "placement": placement,
            "alignment": support.and_then(|support| support.alignment.as_ref()),
            "conditions": links.collect::<Value>(),
            "specific": element.specific,
            "ideal": placed.map(|_| self.ideal_matrix(path)).transpose()?.map(|matrix| matrix.to_rows()),
            "aligned": placed.filter(|_| aligned).map(|_| self.aligned_matrix(path)).transpose()?.map(|matrix| matrix.to_rows()),
        }))
    }

    fn condition_json(&self, condition: &Arc<Condition>, aligned: bool) -> Result<Value> {
        let mut json = self.condition_outline(condition, aligned)?;
        json["parameters"] = condition.parameters.to_json();
        if condition.is_table()
            && let Ok(table) = Table::new(condition.clone())
        {
            let (columns, keys): (Vec<_>, Vec<_>) =
                (table.names().collect(), table.keys().collect());
            json["table"] = json!({"rows": table.row_count(), "columns": columns, "keys": keys});
        }
        Ok(json)
    }

    fn condition_outline(&self, condition: &Condition, aligned: bool) -> Result<Value> {
        let delta = (aligned && condition.is_alignment())
            .then(|| self.delta(&condition.path))
            .transpose()?;
        let payload = match &condition.payload {
            Some(Payload::Bytes { media_type, bytes }) => {
                json!({"media_type": media_type, "size": bytes.len()})
            }
            Some(Payload::External { url, checksum }) => json!({"url": url, "checksum": checksum}),
            _ => Value::Null,
        };
        let tag = self.store.layers.tag();
        let declaration = tag
            .map(|tag| tag.declaration(&condition.path))
            .transpose()?;
        let description = declaration.flatten().map(|it| it.description);
        Ok(json!({
            "description": description.filter(|text| !text.is_empty()),
            "table": null,
            "not_a_table": condition.table_fault().map(with_line),
            "parameters": {},
            "class_id": condition.class_id,
            "specific": condition.specific,
            "payload": payload,
            "delta": delta.map(|delta| delta.to_rows()),
        }))
    }
}

fn with_line(fault: &Error) -> String {
    match fault.place() {
        Some(place) => format!("{} (line {})", fault.message(), place.line()),
        None => fault.message().to_owned(),
    }
}

/// Keys are text, which JavaScript does not round.
fn validity_json(validity: Validity) -> Value {
    let (times, runs) = (validity.times(), validity.runs());
    let end = |until: Option<String>| until.unwrap_or_else(|| "inf".into());
    let mut json = json!({"text": validity.to_string()});
    if times != Validity::ALWAYS.times() {
        json["times"] = json!([
            times.since().to_string(),
            end(times.until().map(|time| time.to_string()))
        ]);
    }
    if runs != Validity::ALWAYS.runs() {
        json["runs"] = json!([
            runs.since().to_string(),
            end(runs.until().map(|run| run.to_string()))
        ]);
    }
    json
}

fn volume_json(volume: &LogicalVolume) -> Value {
    let placements = volume.placements.iter().map(|placement| {
        json!({"name": placement.name, "volume": placement.volume.path, "matrix": placement.transform.to_rows()})
    });
    json!({
        "material": volume.body.as_ref().map(|body| &body.material.path),
        "solid": volume.body.as_ref().map(|body| &body.solid),
        "sensitive_detector": volume.sensitive_detector,
        "magnetic_field": volume.magnetic_field,
        "surfaces": volume.surfaces,
        "auxiliary": volume.auxiliary,
        "placements": placements.collect::<Value>(),
    })
}

fn material_json(material: &Material) -> Value {
    let properties = &material.properties;
    let constituents = match &material.kind {
        MaterialKind::Element(parts) | MaterialKind::Mixture(parts) => &parts[..],
        _ => &[],
    };
    json!({
        "density": properties.density / G_PER_CM3,
        "radiation_length": properties.radiation_length,
        "interaction_length": properties.interaction_length,
        "molar_mass": material.molar_mass / GRAM,
        "atomic_number": material.atomic_number,
        "excitation_energy": properties.excitation_energy,
        "temperature": properties.temperature,
        "pressure": properties.pressure,
        "state": format!("{:?}", properties.state).to_lowercase(),
        "symbol": properties.symbol,
        "fractions": constituents.iter().map(|part| (&part.material.path, part.fraction)).collect::<Value>(),
        "tables": properties.tables,
    })
}

fn surface_json(surface: &Surface) -> Value {
    json!({
        "model": surface.model,
        "finish": surface.finish,
        "type": surface.surface_type,
        "value": surface.value,
        "first_volume": surface.first_volume,
        "second_volume": surface.second_volume,
        "tables": surface.tables,
    })
}

fn table_json(table: &TabulatedProperty) -> Value {
    json!({"type": table.property, "x_axis": table.x_axis, "y_axis": table.y_axis, "points": table.points})
}
