//! The event store: typed objects by path, each written once.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::sync::Arc;

use sagrada_text::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Codec, Converter, Event, Object};
use crate::Needs;
use crate::component::SlotUse;
use crate::errors;
use crate::services::Incident;

pub(crate) const EVENT_ROOT: &str = "/Event";

/// An object of the event store that a component reads.
pub struct Input<T> {
    pub(super) slot: usize,
    object_type: PhantomData<fn() -> T>,
}

/// An object of the event store that a component writes.
pub struct Output<T> {
    pub(super) slot: usize,
    pub(super) path: Arc<str>,
    object_type: PhantomData<fn(T)>,
}

/// A path of the event store that a component only asks the existence of.
pub struct Probe(usize);

impl Probe {
    pub(crate) fn slot(&self) -> usize {
        self.0
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Writer,
    Reader,
    Prober,
}

/// A path in full: one without a leading `/` starts at `/Event`.
pub(crate) fn event_path(path: &str) -> String {
    let path = path.trim_end_matches('/');
    if path.starts_with('/') {
        path.to_owned()
    } else {
        format!("{EVENT_ROOT}/{path}")
    }
}

impl Needs<'_, '_> {
    /// An object to read, at the path that `property` gives. It may come from an input file.
    pub fn input<T: Serialize + DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        property: &str,
        default: &str,
    ) -> Input<T> {
        self.input_with(property, default, &Converter::serde())
    }

    /// An object to write, at the path that `property` gives. An output stream can store it.
    pub fn output<T: Serialize + DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        property: &str,
        default: &str,
    ) -> Output<T> {
        self.output_with(property, default, &Converter::serde())
    }

    /// Objects of one type to read, at the paths that `property` lists.
    pub fn inputs<T: Serialize + DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        property: &str,
        defaults: &[&str],
    ) -> Vec<Input<T>> {
        let defaults: Vec<_> = defaults.iter().map(ToString::to_string).collect();
        let paths = self.property(
            property,
            defaults,
            &format!("where to read each `{}`", short_name::<T>()),
        );
        paths
            .iter()
            .map(|path| self.input_at(property, path, &Converter::serde()))
            .collect()
    }

    /// An input of a type with its own [`Converter`].
    pub fn input_with<T: Send + Sync + 'static>(
        &mut self,
        property: &str,
        default: &str,
        converter: &Converter<T>,
    ) -> Input<T> {
        let path = self.property(
            property,
            default.to_owned(),
            &format!("where to read the `{}`", short_name::<T>()),
        );
        self.input_at(property, &path, converter)
    }

    /// An output of a type with its own [`Converter`].
    pub fn output_with<T: Send + Sync + 'static>(
        &mut self,
        property: &str,
        default: &str,
        converter: &Converter<T>,
    ) -> Output<T> {
        let path = self.property(
            property,
            default.to_owned(),
            &format!("where to write the `{}`", short_name::<T>()),
        );
        let object_type = Some((TypeId::of::<T>(), type_name::<T>()));
        let slot = self.use_slot(
            property,
            &path,
            Role::Writer,
            object_type,
            converter.codec(),
        );
        Output {
            slot,
            path: event_path(&path).into(),
            object_type: PhantomData,
        }
    }

    /// A path whose existence [`Event::has`] can tell. `property` is the option that gave it.
    pub fn probe(&mut self, property: &str, path: &str) -> Probe {
        Probe(self.use_slot(property, path, Role::Prober, None, None))
    }

    fn input_at<T: Send + Sync + 'static>(
        &mut self,
        property: &str,
        path: &str,
        converter: &Converter<T>,
    ) -> Input<T> {
        let object_type = Some((TypeId::of::<T>(), type_name::<T>()));
        let slot = self.use_slot(property, path, Role::Reader, object_type, converter.codec());
        Input {
            slot,
            object_type: PhantomData,
        }
    }

    pub(crate) fn slot(&mut self, property: &str, path: &str) -> usize {
        let path = event_path(path);
        if !path
            .strip_prefix(EVENT_ROOT)
            .is_some_and(|rest| rest.len() > 1 && rest.starts_with('/'))
        {
            self.reject(
                property,
                format!("is `{path}`, which is not below {EVENT_ROOT}"),
            );
        }
        let entry = self.job.plan.slots.entry(path);
        let slot = entry.index();
        entry.or_default();
        slot
    }

    pub(super) fn use_slot(
        &mut self,
        property: &str,
        path: &str,
        role: Role,
        object_type: Option<(TypeId, &'static str)>,
        codec: Option<Arc<dyn Codec>>,
    ) -> usize {
        let index = self.slot(property, path);
        let declared = SlotUse {
            property: format!("{}.{property}", self.name()),
            place: self.place_of(property),
            node: self.node,
            is_probe: role == Role::Prober,
            object_type,
            codec,
        };
        let slot = &mut self.job.plan.slots[index];
        match role {
            Role::Writer => slot.writers.push(declared),
            Role::Reader | Role::Prober => slot.readers.push(declared),
        }
        index
    }
}

impl Event<'_> {
    /// An object that must be there. One from a file is converted now, on its first use.
    pub fn get<T: 'static>(&self, input: &Input<T>) -> Result<&T> {
        self.try_get(input)?.ok_or_else(|| {
            Error::new(
                errors::MISSING_OBJECT,
                format!("this event has no {}", self.path_of(input.slot)),
            )
            .with_hint(
                "a filter may have kept its algorithm from running: put both in one sequence",
            )
        })
    }

    /// An object that this event may lack.
    #[inline]
    pub fn try_get<T: 'static>(&self, input: &Input<T>) -> Result<Option<&T>> {
        Ok(self
            .object(input.slot)?
            .and_then(|object| object.downcast_ref()))
    }

    /// Puts an object into the store, where it stays unchanged until the event ends.
    pub fn put<T: Send + Sync + 'static>(&self, output: &Output<T>, object: T) -> Result<()> {
        self.store(output.slot, Arc::new(object))
    }

    /// Whether there is an object at a path. Nothing is converted or made on demand.
    pub fn has(&self, probe: &Probe) -> bool {
        self.holds(probe.0)
    }

    pub(super) fn store(&self, slot: usize, object: Object) -> Result<()> {
        self.objects[slot].set(object).map_err(|_| {
            let message = format!("{} is written twice", self.path_of(slot));
            Error::new(errors::REPEATED_OBJECT, message)
                .with_hint("put each object once; write a changed copy to another path")
        })
    }

    pub(super) fn holds(&self, slot: usize) -> bool {
        let column = self.plan.slots[slot].column.as_ref();
        self.objects[slot].get().is_some()
            || column.is_some_and(|(row, column)| self.rows[*row].has(column))
    }

    #[inline]
    pub(crate) fn object(&self, slot: usize) -> Result<Option<&Object>> {
        if self.objects[slot].get().is_none() {
            self.fetch(slot)?;
        }
        Ok(self.objects[slot].get())
    }

    fn fetch(&self, index: usize) -> Result<()> {
        let slot = &self.plan.slots[index];
        if let Some((row, column)) = &slot.column
            && let Some(object) =
                self.rows[*row].copy(index, column, || slot.codec(), self.spares[index].take())
        {
            self.objects[index].get_or_init(|| object);
            return Ok(());
        }
        if let (Some((row, column)), Some(codec)) = (&slot.column, slot.codec())
            && let Some(object) = self.rows[*row].convert(column, &**codec)?
        {
            self.objects[index].get_or_init(|| object);
            return Ok(());
        }
        self.fire(Incident::DATA_FAULT, self.path_of(index))?;
        slot.on_demand
            .map_or(Ok(None), |node| self.run_node(node))
            .map(drop)
    }

    /// Sets aside the objects that have come from the input, before the next event.
    pub(super) fn keep_spares(&mut self) {
        let slots = self
            .plan
            .slots
            .values()
            .zip(&mut self.objects)
            .zip(&self.spares);
        for ((slot, object), spare) in slots {
            if slot.column.is_some() && slot.on_demand.is_none() {
                spare.set(object.take());
            }
        }
    }

    pub(super) fn path_of(&self, slot: usize) -> &str {
        self.plan.slots.get_index(slot).map_or("", |(path, _)| path)
    }
}

/// `Vec<Hit>` for `alloc::vec::Vec<my_crate::Hit>`.
fn short_name<T>() -> String {
    let pieces = type_name::<T>().split_inclusive(['<', '>', ',', '(', ')', '[', ' ']);
    pieces
        .filter_map(|piece| piece.rsplit("::").next())
        .collect()
}
