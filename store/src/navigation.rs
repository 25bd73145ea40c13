//! The geometry of a snapshot, nominal or aligned, and navigators in it.

use std::sync::Arc;

use parking_lot::Mutex;
use sagrada_detdesc::{
    ElementGeometry, Geometry, Kind, Navigator, PlacedElement, Transform, store_path,
};
use sagrada_text::{Error, Result};

use super::lookup::{Cached, Query};
use super::sources::depends_on_circumstance;
use super::{Derived, Snapshot};
use crate::errors;
use crate::paths::STRUCTURE;

/// About what an aligned geometry or its navigator holds for each element, beyond the nominal one.
const BYTES_PER_ELEMENT: usize = 256;

/// Which geometry of a snapshot is meant. The default is the whole detector, aligned.
///
/// ```
/// # use sagrada_conddb::Point;
/// # use sagrada_store::{Detector, View};
/// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
/// # let snapshot = Detector::open(demo)?.at(Point::default());
/// let tracker = View::default().nominal(true).world("/dd/Geometry/Tracker/Vessel");
/// let geometry = snapshot.geometry(&tracker)?;
/// assert_eq!(geometry.world().placements.len(), 2);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct View {
    world: Option<String>,
    pub(crate) is_nominal: bool,
}

impl View {
    /// The geometry as designed, which reads no conditions, or else the aligned one.
    pub fn nominal(mut self, is_nominal: bool) -> Self {
        self.is_nominal = is_nominal;
        self
    }

    /// Takes a volume, or an element with its volume, as the world and as the global frame.
    pub fn world(mut self, path: &str) -> Self {
        self.world = Some(store_path(path).into_owned());
        self
    }

    /// Whether it is the geometry as designed.
    pub fn is_nominal(&self) -> bool {
        self.is_nominal
    }

    pub(super) fn has_world(&self) -> bool {
        self.world.is_some()
    }

    fn name(&self) -> String {
        let kind = if self.is_nominal {
            "nominal"
        } else {
            "aligned"
        };
        format!(
            "the {kind} geometry {}",
            self.world.as_deref().unwrap_or_default()
        )
    }
}

/// A geometry as designed, and the last things made from it, which the next ones share parts with.
struct Nominal {
    geometry: Geometry,
    /// Why an element is left out. That spoils alignment, but not the design.
    fault: Option<Error>,
    last_aligned: Mutex<Geometry>,
    last_navigator: Mutex<Option<Navigator>>,
}

impl Cached for Nominal {
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.geometry.bytes()
    }
}

impl Cached for Geometry {
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.elements().count() * BYTES_PER_ELEMENT
    }
}

impl Cached for Navigator {
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.geometry().bytes()
    }
}

impl Snapshot {
    /// The navigator in the whole aligned detector: the transport service.
    ///
    /// It is built once for each validity of the alignment, and shares with the previous one every
    /// volume in which nothing moved.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// let navigator = snapshot.navigator()?;
    /// let found = navigator.locate([40.0, 0.0, 150.0]).expect("it is inside the world");
    /// assert_eq!(found.material().name(), "Silicon");
    /// assert_eq!(found.element(), Some("/dd/Structure/Spectrometer/Tracker/Left/Plane0"));
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::geometry`].
    pub fn navigator(&self) -> Result<Arc<Navigator>> {
        self.navigator_in(&View::default())
    }

    /// The navigator in another view.
    ///
    /// # Errors
    ///
    /// As for [`Self::geometry`].
    pub fn navigator_in(&self, view: &View) -> Result<Arc<Navigator>> {
        self.query(|query| {
            self.prefetch(query, view);
            query.get_or_compute(&view.name(), || {
                let geometry = self.geometry_for(query, view)?;
                let nominal = self.nominal(query, view)?;
                let last = nominal.last_navigator.lock().clone();
                let navigator = match last {
                    Some(last) => last.rebuilt_for(geometry),
                    None => {
                        Navigator::with_overlap_winner(geometry, self.store.config.overlap_winner)
                    }
                };
                *nominal.last_navigator.lock() = Some(navigator.clone());
                Ok(navigator)
            })
        })
    }

    /// The volume tree of a view, with its elements.
    ///
    /// # Errors
    ///
    /// `no-world` if no element stands for the world and the view names none; or the error of a
    /// volume in it. An aligned view also fails for a broken element or alignment.
    pub fn geometry(&self, view: &View) -> Result<Geometry> {
        self.query(|query| {
            self.prefetch(query, view);
            self.geometry_for(query, view)
        })
    }

    fn geometry_for(&self, query: &Query, view: &View) -> Result<Geometry> {
        if view.is_nominal {
            return Ok(self.nominal(query, view)?.geometry.clone());
        }
        let aligned = query.get_or_compute(&view.name(), || {
            let nominal = self.nominal(query, view)?;
            if let Some(fault) = &nominal.fault {
                return Err(fault.clone());
            }
            query.warn_of_idle_alignments()?;
            let last = nominal.last_aligned.lock().clone();
            let aligned = last.aligned(|element| delta_of(query, element))?;
            *nominal.last_aligned.lock() = aligned.clone();
            Ok(aligned)
        });
        aligned.map(|aligned| Geometry::clone(&aligned))
    }

    fn nominal(&self, query: &Query, view: &View) -> Result<Arc<Nominal>> {
        let name = view.clone().nominal(true).name();
        query.get_or_compute(&name, || {
            self.watched(query, |snapshot| snapshot.read_nominal(view))
                .0
        })
    }

    /// Parses the documents of a geometry on all threads, which its computation may not wait for.
    fn prefetch(&self, query: &Query, view: &View) {
        let is_read = query
            .cached::<Nominal>(&view.clone().nominal(true).name())
            .is_some();
        if !is_read
            && view.world.is_none()
            && !self.is_watched()
            && rayon::current_num_threads() > 1
        {
            rayon::join(
                || self.walk_from(STRUCTURE),
                || self.walk_from("/dd/Geometry"),
            );
        }
    }

    fn read_nominal(&self, view: &View) -> Result<Nominal> {
        let (mut elements, mut fault) = (Vec::new(), None);
        let is_bare = self
            .kind(STRUCTURE)
            .is_err_and(|error| error.kind() == errors::NOT_FOUND);
        if !is_bare {
            self.query(|query| collect_elements(query, STRUCTURE, &mut elements, &mut fault))?;
        }
        let world = match &view.world {
            Some(path) => path.clone(),
            None if is_bare => return Err(no_world()),
            None => self.first_element(STRUCTURE)?.ok_or_else(no_world)?,
        };
        let top = match self.query(|query| query.element_geometry(&world))? {
            Some(geometry) => {
                let volume = self.volume(&geometry.volume);
                let volume =
                    volume.map_err(|error| self.query(|query| query.needed_by(&world, error)))?;
                // A description may list a volume under another path than its own.
                let geometry = ElementGeometry {
                    volume: volume.path.clone(),
                    ..geometry
                };
                elements.insert(
                    0,
                    PlacedElement {
                        path: world,
                        geometry,
                    },
                );
                volume
            }
            None if view.world.is_none() => {
                return Err(no_world().with_note(format!("{world} has no geometry")));
            }
            None => self.volume(&world)?,
        };
        let geometry = Geometry::new(top, &elements)?;
        if let Some(fault) = &fault {
            self.store.warnings.add(STRUCTURE, fault.clone());
        }
        Ok(Nominal {
            last_aligned: Mutex::new(geometry.clone()),
            last_navigator: Mutex::default(),
            geometry,
            fault,
        })
    }

    fn first_element(&self, path: &str) -> Result<Option<String>> {
        if self.kind(path)? == Kind::DetectorElement {
            return Ok(Some(path.to_owned()));
        }
        let children = self.children(path)?;
        children
            .iter()
            .find_map(|child| self.first_element(child).transpose())
            .transpose()
    }
}

impl Derived<Arc<Navigator>> {
    /// The recipe for [`Snapshot::navigator`], with which an algorithm declares that it navigates.
    pub fn navigator() -> Self {
        Self::new("navigator", Snapshot::navigator)
    }
}

/// Adds the elements at and below a path, and notes the first that is broken.
fn collect_elements(
    query: &Query,
    path: &str,
    elements: &mut Vec<PlacedElement>,
    fault: &mut Option<Error>,
) -> Result<()> {
    let children = query.element_geometry(path).and_then(|geometry| {
        elements.extend(geometry.map(|geometry| PlacedElement {
            path: path.to_owned(),
            geometry,
        }));
        query.child_names(path)
    });
    match children {
        Ok(children) => children.iter().try_for_each(|child| {
            collect_elements(query, &format!("{path}/{child}"), elements, fault)
        }),
        Err(error) if depends_on_circumstance(&error) => Err(error),
        Err(error) => {
            fault.get_or_insert(error);
            Ok(())
        }
    }
}

fn delta_of(query: &Query, element: &PlacedElement) -> Result<Transform> {
    let support = element.geometry.support.as_ref();
    match support.and_then(|support| support.alignment.as_ref()) {
        Some(condition) => query
            .delta(condition)
            .map_err(|error| query.needed_by(&element.path, error)),
        None => Ok(Transform::IDENTITY),
    }
}

fn no_world() -> Error {
    Error::new(
        errors::NO_WORLD,
        format!("no element in {STRUCTURE} stands for the world"),
    )
    .with_hint("name the world's logical volume with `--world`")
}
