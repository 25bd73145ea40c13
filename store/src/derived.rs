//! Conditions in the user's own types, and conditions computed from others.

use std::any::type_name;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use sagrada_detdesc::{Condition, Object, Table, store_path};
use sagrada_text::{Error, Result};
use serde::de::DeserializeOwned;

use super::Snapshot;
use super::lookup::Cached;
use crate::errors;

/// What a derived value is taken to hold, in bytes, if its recipe does not say.
const ASSUMED_BYTES: usize = 16 << 10;

/// The recipe for a value that is a function of the detector store.
///
/// [`Snapshot::get`] computes it once for each validity, however many threads ask. That validity
/// is the intersection of those of all that the function read, so it never goes stale.
///
/// ```
/// # use sagrada_conddb::Point;
/// # use sagrada_store::{Derived, Detector};
/// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
/// # let snapshot = Detector::open(demo)?.at(Point::default());
/// #[derive(serde::Deserialize)]
/// #[serde(rename_all = "PascalCase")]
/// struct Magnet {
///     current: f64,
///     polarity: i32,
/// }
///
/// let magnet = Derived::<Magnet>::condition("/dd/Conditions/Online/Magnet");
/// let field_scale = Derived::new("field scale", move |snapshot| {
///     let magnet = snapshot.get(&magnet)?;
///     Ok(f64::from(magnet.polarity) * magnet.current / 5850.0)
/// });
/// assert_eq!(*snapshot.get(&field_scale)?, 1.0);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub struct Derived<T> {
    name: Arc<str>,
    /// The condition that it reads, where that is known beforehand.
    #[doc(hidden)]
    pub path: Option<Arc<str>>,
    compute: Arc<Compute<T>>,
}

type Compute<T> = dyn Fn(&Snapshot) -> Result<WithSize<T>> + Send + Sync;

struct WithSize<T> {
    value: Arc<T>,
    bytes: usize,
}

impl<T: Send + Sync + 'static> Cached for WithSize<T> {
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<T: Send + Sync + 'static> Derived<T> {
    /// A value computed from what `compute` reads of a snapshot, and from nothing else that varies.
    ///
    /// `name` is for messages. Clones of the recipe share their values. The value must not keep
    /// the snapshot.
    pub fn new(
        name: &str,
        compute: impl Fn(&Snapshot) -> Result<T> + Send + Sync + 'static,
    ) -> Self {
        Self::with_size(name, compute, |_| ASSUMED_BYTES.max(size_of::<T>()))
    }

    /// The same for a large value: `bytes` tells the cache how much memory one holds.
    pub fn with_size(
        name: &str,
        compute: impl Fn(&Snapshot) -> Result<T> + Send + Sync + 'static,
        bytes: fn(&T) -> usize,
    ) -> Self {
        static RECIPES: AtomicU64 = AtomicU64::new(0);
        let serial = RECIPES.fetch_add(1, Ordering::Relaxed);
        let needed_by = format!("needed by the derived condition `{name}`");
        let with_size = move |snapshot: &Snapshot| {
            let value = compute(snapshot).map_err(|error| error.with_note(&needed_by))?;
            Ok(WithSize {
                bytes: bytes(&value),
                value: Arc::new(value),
            })
        };
        Self {
            name: format!("{name} #{serial}").into(),
            path: None,
            compute: Arc::new(with_size),
        }
    }

    /// The condition at `path`, with its parameters as the fields of `T`; or, if `T` is a `Vec`,
    /// with the rows of its table as the items.
    pub fn condition(path: &str) -> Self
    where
        T: DeserializeOwned,
    {
        let name: Arc<str> = store_path(path).into();
        let path = name.clone();
        let read = move |snapshot: &Snapshot| {
            let condition = snapshot.condition(&path)?;
            let value = deserialize(&condition).map_err(|error| match snapshot.place(&path) {
                Ok(Some(place)) => error.at(place),
                _ => error,
            })?;
            Ok(WithSize {
                value: Arc::new(value),
                bytes: condition.parameters.heap_bytes(),
            })
        };
        Self {
            path: Some(name.clone()),
            name,
            compute: Arc::new(read),
        }
    }
}

impl Derived<Table> {
    /// The condition at `path` as a table. Its rows are indexed once, when the first is asked for.
    pub fn table(path: &str) -> Self {
        let name: Arc<str> = store_path(path).into();
        let path = name.clone();
        let read = move |snapshot: &Snapshot| {
            let table = Table::new(snapshot.condition(&path)?)?;
            // It keeps its condition alive, whether or not the cache still has that.
            let bytes = Object::Condition(table.condition().clone()).bytes();
            Ok(WithSize {
                value: Arc::new(table),
                bytes,
            })
        };
        Self {
            path: Some(name.clone()),
            name,
            compute: Arc::new(read),
        }
    }
}

impl<T> Clone for Derived<T> {
    fn clone(&self) -> Self {
        Self {
            name: self.name.clone(),
            path: self.path.clone(),
            compute: self.compute.clone(),
        }
    }
}

impl Snapshot {
    /// The value of a typed or derived condition.
    ///
    /// # Errors
    ///
    /// `parameter-type` if a condition does not fit its type, `cycle` if the value needs itself,
    /// or the error of its function. Errors are not cached.
    pub fn get<T: Send + Sync + 'static>(&self, derived: &Derived<T>) -> Result<Arc<T>> {
        self.query(|query| {
            let cached =
                query.get_or_compute(&derived.name, || self.watched(query, &*derived.compute).0)?;
            Ok(cached.value.clone())
        })
    }
}

fn deserialize<T: DeserializeOwned>(condition: &Condition) -> Result<T> {
    let mismatch = |cause: &dyn std::fmt::Display| {
        let message = format!(
            "the condition {} does not fit `{}`: {cause}",
            condition.path,
            type_name::<T>()
        );
        let names: Vec<_> = condition.parameters.names().take(20).collect();
        Error::new(errors::PARAMETER_TYPE, message)
            .with_hint(format!("its parameters are: {}", names.join(", ")))
    };
    serde_path_to_error::deserialize(condition.deserializer()).map_err(|cause| mismatch(&cause))
}
