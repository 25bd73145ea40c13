//! Making detector elements of placements.

use std::ops::Bound;
use std::sync::Arc;

use sagrada_text::{Error, Result};

use super::Description;
use crate::{
    Condition, DetectorElement, ElementGeometry, LogicalVolume, Object, Parameters, PlacementPath,
    Support, Value, errors,
};

const STRUCTURE: &str = "/dd/Structure";
/// The class of an element with no code of its own.
const PLAIN_ELEMENT: u32 = 2;

impl Description {
    /// The catalog of its elements' alignment conditions.
    #[doc(hidden)]
    pub const ALIGNMENTS: &str = "/dd/Conditions/Alignment";

    /// Makes a detector element of a placement, and of each on the way to it. Returns its path.
    ///
    /// `replicas` are the indices of the placements from the world down. Each new element gets an
    /// alignment condition that moves nothing until a database replaces it.
    ///
    /// # Errors
    ///
    /// If no world is set, or a volume on the way has no such placement.
    pub fn add_element(&mut self, replicas: &[usize]) -> Result<String> {
        let world = self.required_world()?;
        let mut holder = world_element(&world);
        let steps = PlacementPath::Replicas(replicas.to_vec()).follow(&world)?;
        for (level, (_, placement)) in steps.into_iter().enumerate() {
            let replicas = &replicas[..=level];
            holder = match self.elements.get(replicas) {
                Some(known) => known.clone(),
                None => {
                    let name = placement.name.trim_matches('/').replace('/', "_");
                    let path = format!("{holder}/{name}");
                    self.place_element(path, replicas, &placement.volume, Parameters::default())
                }
            };
        }
        Ok(holder)
    }

    /// The same for one placement alone, under a path of its own below the world's element.
    ///
    /// Whatever their names, an element is supported by the nearest one that it is placed in.
    #[doc(hidden)]
    pub fn add_named_element(
        &mut self,
        name: &str,
        replicas: &[usize],
        parameters: Parameters,
    ) -> Result<String> {
        let world = self.required_world()?;
        let steps = PlacementPath::Replicas(replicas.to_vec()).follow(&world)?;
        let volume = steps.last().map_or(&world, |(_, step)| &step.volume);
        let path = format!("{}/{name}", world_element(&world));
        Ok(self.place_element(path, replicas, volume, parameters))
    }

    pub(super) fn add_world_element(&mut self, world: &Arc<LogicalVolume>) {
        let path = world_element(world);
        self.insert_element(&path, world, None, Parameters::default());
        self.elements = [(Vec::new(), path)].into();
    }

    fn required_world(&self) -> Result<Arc<LogicalVolume>> {
        self.world.clone().ok_or_else(|| {
            Error::new(errors::UNKNOWN_VOLUME, "the description has no world yet")
                .with_hint("call `set_world` before adding elements")
        })
    }

    /// A second element for one placement has no alignment, and moves with the first.
    fn place_element(
        &mut self,
        mut path: String,
        replicas: &[usize],
        volume: &Arc<LogicalVolume>,
        parameters: Parameters,
    ) -> String {
        // Sisters may share a name, and then their replica numbers tell them apart.
        while let Some(Object::Element(_)) = self.object(&path) {
            path = format!("{path}~{}", replicas.last().unwrap_or(&0));
        }
        let (level, holder) = self.nearest_element(replicas);
        let alignment = (level < replicas.len()).then(|| self.add_alignment(&path));
        if alignment.is_some() {
            self.take_over(&holder, &path, replicas);
            self.elements.insert(replicas.to_vec(), path.clone());
        }
        let support = Support {
            element: holder,
            placement: PlacementPath::Replicas(replicas[level..].to_vec()),
            alignment,
        };
        self.insert_element(&path, volume, Some(support), parameters);
        path
    }

    /// The deepest element on a way down from the world, and how many levels down it is.
    fn nearest_element(&self, replicas: &[usize]) -> (usize, String) {
        let at_level = |level| Some((level, self.elements.get(&replicas[..level])?.clone()));
        let mut levels = (0..=replicas.len()).rev();
        levels.find_map(at_level).unwrap_or_default()
    }

    /// Lets the new element at `replicas` support those within it that `holder` did.
    fn take_over(&mut self, holder: &str, path: &str, replicas: &[usize]) {
        let after = (Bound::Excluded(replicas), Bound::Unbounded);
        let later = self.elements.range::<[usize], _>(after);
        for (way, inner) in later.take_while(|(way, _)| way.starts_with(replicas)) {
            if let Some(entry) = self.entries.get_mut(inner)
                && let Object::Element(element) = &mut entry.object
                && let Some(geometry) = &mut Arc::make_mut(element).geometry
                && let Some(support) = &mut geometry.support
                && support.element == holder
            {
                path.clone_into(&mut support.element);
                support.placement = PlacementPath::Replicas(way[replicas.len()..].to_vec());
            }
        }
    }

    /// Its name is the element's path below the world's, with dots.
    fn add_alignment(&mut self, element: &str) -> String {
        let below_world = element[STRUCTURE.len() + 1..].split('/').skip(1);
        let name = below_world.collect::<Vec<_>>().join(".");
        let path = self.free_path(format!("{}/{name}", Self::ALIGNMENTS));
        self.insert(&path, identity_alignment(&path));
        path
    }

    fn insert_element(
        &mut self,
        path: &str,
        volume: &Arc<LogicalVolume>,
        support: Option<Support>,
        parameters: Parameters,
    ) {
        let element = DetectorElement {
            path: path.to_owned(),
            class_id: PLAIN_ELEMENT,
            geometry: Some(ElementGeometry {
                volume: self.path_of(volume),
                support,
            }),
            parameters,
            ..DetectorElement::default()
        };
        self.insert(path, Object::Element(Arc::new(element)));
    }
}

fn world_element(world: &LogicalVolume) -> String {
    let name = world.path.rsplit('/').next().unwrap_or_default();
    format!("{STRUCTURE}/{name}")
}

fn identity_alignment(path: &str) -> Object {
    let mut parameters = Parameters::default();
    for name in ["dPosXYZ", "dRotXYZ"] {
        parameters.insert(name, Value::Doubles(vec![0.0; 3]));
    }
    Object::Condition(Arc::new(Condition::new(
        path,
        Condition::ALIGNMENT,
        parameters,
    )))
}
