//! Between objects of the event store and columns of a file.

use std::any::TypeId;
use std::marker::PhantomData;
use std::sync::{Arc, LazyLock};

use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, FieldRef};
use sagrada_text::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_arrow::schema::{SchemaLike, TracingOptions};
use serde_arrow::utils::Item;

use super::Object;
use super::numbers::{Copier, copier};
use crate::errors;

/// How objects of the type `T` are stored in event files.
///
/// A type that derives serde needs none of its own. Otherwise pass one to
/// [`crate::Needs::input_with`] and [`crate::Needs::output_with`].
pub struct Converter<T>(Option<Arc<dyn Codec>>, PhantomData<fn(T) -> T>);

pub(crate) trait Codec: Send + Sync {
    /// The layout of a column, with a missing object as a null.
    fn field(&self) -> Result<FieldRef>;

    fn encode(&self, field: &FieldRef, objects: &[Option<Object>]) -> Result<ArrayRef>;

    fn decode(&self, column: &ArrayRef, row: usize) -> Result<Object>;

    /// A quicker way to decode every row of a column, if there is one.
    fn copier(&self, _column: &ArrayRef) -> Option<Copier> {
        None
    }
}

impl<T: Send + Sync + 'static> Converter<T> {
    /// For a type that stays in memory, and that no output stream may list.
    pub fn transient() -> Self {
        Self(None, PhantomData)
    }

    /// Stores a `T` as another type, which derives serde.
    pub fn via<Stored: Serialize + DeserializeOwned + 'static>(
        to_stored: fn(&T) -> Stored,
        from_stored: fn(Stored) -> Result<T>,
    ) -> Self {
        Self(
            Some(Arc::new(Via {
                to_stored,
                from_stored,
                field: LazyLock::new(field_of::<Stored>),
            })),
            PhantomData,
        )
    }

    pub(super) fn serde() -> Self
    where
        T: Serialize + DeserializeOwned,
    {
        let codec = Direct::<T> {
            field: LazyLock::new(field_of::<T>),
            object: PhantomData,
        };
        Self(Some(Arc::new(codec)), PhantomData)
    }

    pub(super) fn codec(&self) -> Option<Arc<dyn Codec>> {
        self.0.clone()
    }
}

/// Traced once, since an untyped reader or writer asks for it at every event.
type TracedField = LazyLock<Result<FieldRef>>;

struct Direct<T> {
    field: TracedField,
    object: PhantomData<fn(T) -> T>,
}

impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> Codec for Direct<T> {
    fn field(&self) -> Result<FieldRef> {
        self.field.clone()
    }

    fn encode(&self, field: &FieldRef, objects: &[Option<Object>]) -> Result<ArrayRef> {
        column_of(field, typed::<T>(objects))
    }

    fn decode(&self, column: &ArrayRef, row: usize) -> Result<Object> {
        Ok(Arc::new(value_at::<T>(column, row)?))
    }

    fn copier(&self, column: &ArrayRef) -> Option<Copier> {
        copier(TypeId::of::<T>(), column)
    }
}

struct Via<T, Stored> {
    to_stored: fn(&T) -> Stored,
    from_stored: fn(Stored) -> Result<T>,
    field: TracedField,
}

impl<T: Send + Sync + 'static, Stored: Serialize + DeserializeOwned> Codec for Via<T, Stored> {
    fn field(&self) -> Result<FieldRef> {
        self.field.clone()
    }

    fn encode(&self, field: &FieldRef, objects: &[Option<Object>]) -> Result<ArrayRef> {
        column_of(
            field,
            typed::<T>(objects).map(|object| object.map(self.to_stored)),
        )
    }

    fn decode(&self, column: &ArrayRef, row: usize) -> Result<Object> {
        Ok(Arc::new((self.from_stored)(value_at(column, row)?)?))
    }
}

fn typed<T: 'static>(objects: &[Option<Object>]) -> impl Iterator<Item = Option<&T>> {
    objects.iter().map(|object| object.as_ref()?.downcast_ref())
}

fn field_of<T: DeserializeOwned>() -> Result<FieldRef> {
    let fields = Vec::<FieldRef>::from_type::<Item<Option<T>>>(tracing_options());
    Ok(with_arrays_as_lists(&fields.map_err(conversion_error)?[0]))
}

/// To serde a `[f64; 3]` is a tuple, which would become a struct with the fields 0, 1 and 2.
fn with_arrays_as_lists(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::List(item) => DataType::List(with_arrays_as_lists(item)),
        DataType::Map(entry, sorted) => DataType::Map(with_arrays_as_lists(entry), *sorted),
        DataType::Struct(parts) => {
            DataType::Struct(parts.iter().map(with_arrays_as_lists).collect())
        }
        other => other.clone(),
    };
    if let DataType::Struct(parts) = &data_type
        && let Some(first) = parts.first().filter(|first| first.name() == "0")
    {
        let item = |part: &FieldRef| Field::clone(part).with_name("element");
        if parts.iter().all(|part| item(part) == item(first)) {
            return Arc::new(Field::new_list(
                field.name(),
                item(first),
                field.is_nullable(),
            ));
        }
    }
    Arc::new(Field::clone(field).with_data_type(data_type))
}

pub(super) fn column_of<T: Serialize>(
    field: &FieldRef,
    values: impl Iterator<Item = Option<T>>,
) -> Result<ArrayRef> {
    let items: Vec<_> = values.map(Item).collect();
    Ok(serde_arrow::to_arrow(std::slice::from_ref(field), items)
        .map_err(conversion_error)?
        .remove(0))
}

pub(crate) fn value_at<T: DeserializeOwned>(column: &ArrayRef, row: usize) -> Result<T> {
    let field = Arc::new(Field::new("item", column.data_type().clone(), true));
    let cell = [column.slice(row, 1)];
    let mut items: Vec<Item<T>> =
        serde_arrow::from_arrow(&[field], &cell).map_err(conversion_error)?;
    Ok(items.remove(0).0)
}

/// Layouts that every reader of Parquet takes.
pub(crate) fn tracing_options() -> TracingOptions {
    TracingOptions::default()
        .map_as_struct(false)
        .sequence_as_large_list(false)
        .strings_as_large_utf8(false)
        .enums_without_data_as_strings(true)
}

pub(crate) fn conversion_error(cause: serde_arrow::Error) -> Error {
    Error::new(errors::CONVERSION, cause.message().to_owned())
        .with_hint("columns hold numbers, strings, lists, maps, structs and enums without data")
}
