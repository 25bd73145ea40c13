//! From the store's elements to the structure that the fit works on.

use foldhash::HashMap;
use indexmap::IndexMap;
use sagrada_conddb::Point;
use sagrada_detdesc::{Alignment, store_path};
use sagrada_framework::{Detector, Snapshot};
use sagrada_text::{Error, Result};
use sagrada_tracking::Measurement;
use sagrada_tracking::align::{Alignable, Body, Sensor, Structure};

use super::Dof;
use super::moves::alignment_conditions;
use super::periods::Periods;
use super::sensor_shape::{HitKind, frame_of_hits};
use crate::errors;
use crate::tracking::Fitting;

pub(super) struct Layout {
    pub structure: Structure,
    pub detector: Detector,
    /// By what each alignable is called, in their order.
    pub floating: IndexMap<String, Floating>,
    pub periods: Periods,
    /// What the user should know of the hits.
    pub warnings: Vec<String>,
    fitting: Fitting,
    /// The first are those of the periods, which corrections start from.
    epochs: Vec<Epoch>,
}

/// An element that floats, in one of its periods.
pub(super) struct Floating {
    pub element: String,
    /// The path of its alignment condition.
    pub condition: String,
    /// 0 if it is the same in all.
    pub period: usize,
}

/// The detector over one validity, and the indices that its elements have been given.
struct Epoch {
    snapshot: Snapshot,
    period: usize,
    bodies: HashMap<String, Option<usize>>,
    /// For each kind of hit.
    sensors: [HashMap<String, u32>; 2],
}

impl Layout {
    pub fn new(
        detector: &Detector,
        point: Point,
        floating: IndexMap<String, Vec<Dof>>,
        periods: Periods,
        fitting: Fitting,
    ) -> Result<Self> {
        let elements: Vec<_> = floating.keys().map(String::as_str).collect();
        let conditions = alignment_conditions(&detector.at(point), &elements)?;
        let mut layout = Self {
            structure: Structure::default(),
            detector: detector.clone(),
            floating: IndexMap::new(),
            periods,
            warnings: Vec::new(),
            fitting,
            epochs: Vec::new(),
        };
        for period in 0..layout.periods.count() {
            let start = layout.periods.start(period);
            layout.add_epoch(start.map_or(point, |start| point.with(start)), period)?;
        }
        for ((element, dofs), condition) in floating.into_iter().zip(conditions) {
            layout.add_floating(&element, dofs, &condition)?;
        }
        Ok(layout)
    }

    pub fn snapshot(&self) -> Snapshot {
        self.start_of(0)
    }

    /// The detector from which the corrections of a period start.
    pub fn start_of(&self, period: usize) -> Snapshot {
        self.epochs[period].snapshot.clone()
    }

    pub fn period_at(&self, point: Point) -> Result<usize> {
        let Some(kind) = self.periods.kind() else {
            return Ok(0);
        };
        let key = point
            .key(kind)
            .ok_or_else(|| kind.needed_for("an alignment with periods"))?;
        Ok(self.periods.at(key))
    }

    /// The index of an element's alignable in a period, if it floats.
    pub fn alignable(&self, element: &str, period: usize) -> Option<usize> {
        self.floating
            .get_index_of(&self.periods.label(element, period))
    }

    pub fn add_epoch(&mut self, point: Point, period: usize) -> Result<usize> {
        let snapshot = self.detector.at(point);
        self.structure.models.push(self.fitting.model(&snapshot)?);
        self.epochs.push(Epoch {
            snapshot,
            period,
            bodies: HashMap::default(),
            sensors: Default::default(),
        });
        Ok(self.epochs.len() - 1)
    }

    /// Lets tracks scatter by their own momenta, and says whether there is one for those with none.
    pub fn use_own_momenta(&mut self) -> Result<bool> {
        self.fitting.has_own_momenta = true;
        let models = self
            .epochs
            .iter()
            .map(|epoch| self.fitting.model(&epoch.snapshot));
        self.structure.models = models.collect::<Result<_>>()?;
        Ok(self.fitting.momentum.is_some())
    }

    /// The index by which hits in its plane name an element.
    pub fn sensor(&mut self, epoch: usize, element: &str) -> Result<u32> {
        self.sensor_for(HitKind::Position, epoch, element)
    }

    pub fn sensor_for(&mut self, kind: HitKind, epoch: usize, element: &str) -> Result<u32> {
        let path = store_path(element);
        if let Some(known) = self.epochs[epoch].sensors[kind as usize].get(&*path) {
            return Ok(*known);
        }
        let Epoch {
            snapshot, period, ..
        } = &self.epochs[epoch];
        let matrix = snapshot.aligned_matrix(&path)?;
        let turn = frame_of_hits(snapshot, &path, kind)?;
        let sensor = Sensor {
            matrix: turn.map_or(matrix, |turn| matrix * turn),
            floats_itself: turn.is_none() && self.floating.contains_key(&*path),
            path: self.periods.label(&path, *period),
            body: self.body(epoch, &path)?,
            model: epoch,
        };
        let index = self.structure.sensors.len() as u32;
        self.structure.sensors.push(sensor);
        self.epochs[epoch].sensors[kind as usize].insert(path.into_owned(), index);
        Ok(index)
    }

    /// Fails for an element that is said to be fixed, but that a floating one carries.
    pub fn require_still(&self, element: &str) -> Result<()> {
        let snapshot = self.snapshot();
        snapshot.aligned_matrix(element)?;
        let mut path = element.to_owned();
        while let Some(support) = support_of(&snapshot, &path)? {
            if self.floating.contains_key(&support) {
                return Err(Error::new(
                    errors::NO_MATCH,
                    format!("{element} is to be fixed, but moves with {support}"),
                )
                .with_hint("fix that instead"));
            }
            path = support;
        }
        Ok(())
    }

    /// Two hits on one sensor mostly mean that two tracks have one number.
    pub fn require_one_track(
        &self,
        name: impl FnOnce() -> String,
        hits: &[Measurement],
    ) -> Result<()> {
        let sensor = |hit: &Measurement| &self.structure.sensors[hit.sensor as usize];
        // A track may pass several wires of one element.
        let mut places: Vec<_> = hits
            .iter()
            .map(|hit| (hit.sensor, hit.wire.map(f64::to_bits)))
            .collect();
        places.sort_unstable();
        let fault = match places.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(twice) => format!(
                "two hits on {}",
                self.structure.sensors[twice[0].0 as usize].path
            ),
            None if hits
                .iter()
                .all(|hit| sensor(hit).model == sensor(&hits[0]).model) =>
            {
                return Ok(());
            }
            None => "hits in two periods".to_owned(),
        };
        Err(Error::new(errors::BAD_HIT, format!("{} has {fault}", name()))
            .with_hint("give each track its own number; if numbers start again in each event, add a column `event`"))
    }

    fn add_floating(&mut self, element: &str, mut dofs: Vec<Dof>, condition: &str) -> Result<()> {
        dofs.sort();
        dofs.dedup();
        let is_split = self.periods.elements.contains(element);
        for period in 0..if is_split { self.periods.count() } else { 1 } {
            let path = self.periods.label(element, period);
            let floating = Floating {
                element: element.to_owned(),
                condition: condition.to_owned(),
                period,
            };
            self.floating.insert(path.clone(), floating);
            let (dofs, matrix) = (dofs.clone(), self.start_of(period).aligned_matrix(element)?);
            self.structure
                .alignables
                .push(Alignable { path, dofs, matrix });
        }
        Ok(())
    }

    /// The nearest floating element that `path` is or moves with.
    fn body(&mut self, epoch: usize, path: &str) -> Result<Option<usize>> {
        if let Some(known) = self.epochs[epoch].bodies.get(path) {
            return Ok(*known);
        }
        let snapshot = self.epochs[epoch].snapshot.clone();
        let mut body = match support_of(&snapshot, path)? {
            Some(support) => self.body(epoch, &support)?,
            None => None,
        };
        if let Some(alignable) = self.alignable(path, self.epochs[epoch].period) {
            self.require_unchanged(&snapshot, &self.floating[alignable])?;
            let matrix = snapshot.aligned_matrix(path)?;
            self.structure.bodies.push(Body {
                alignable,
                carrier: body,
                matrix,
            });
            body = Some(self.structure.bodies.len() - 1);
        }
        self.epochs[epoch].bodies.insert(path.to_owned(), body);
        Ok(body)
    }

    /// One new value cannot correct two old ones.
    fn require_unchanged(&self, snapshot: &Snapshot, floating: &Floating) -> Result<()> {
        let (condition, start) = (&floating.condition, self.start_of(floating.period));
        let alignment =
            |snapshot: &Snapshot| Alignment::from_condition(&*snapshot.condition(condition)?);
        if alignment(snapshot)? == alignment(&start)? {
            return Ok(());
        }
        let message = format!(
            "{condition} is to be fitted, but differs between {} and {}",
            start.point(),
            snapshot.point()
        );
        Err(Error::new(errors::NOT_ALIGNABLE, message)
            .with_hint("give each of its intervals a period (`--period-from`, `--per-period`)"))
    }
}

fn support_of(snapshot: &Snapshot, path: &str) -> Result<Option<String>> {
    let element = snapshot.element(path)?;
    Ok(element
        .support()
        .map(|support| store_path(&support.element).into_owned()))
}
