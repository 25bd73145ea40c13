//! Opening a detector, and taking snapshots of it.

use std::ffi::c_char;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use sagrada::detdesc::{MagneticField, Navigator};
use sagrada::{Error, Key, Point, Result, Run, Time, View};
use sagrada_store::DetectorSettings;

use crate::arguments::{bad_argument, given, text};
use crate::errors;
use crate::status::{Status, guarded, with_stack};
use crate::warnings::{pass_on, warn};

/// A time after April 1970 cannot be a count of coarser units.
const DOUBTFUL_BELOW_NS: i64 = 10_000_000_000_000_000;

/// What is laid over a detector's own files, and which geometry is meant.
#[derive(Clone, Default)]
pub struct Options {
    settings: DetectorSettings,
    view: View,
}

/// A description with its conditions, at every time and run. Its tag's revision is pinned.
pub struct Detector {
    description: sagrada::Detector,
    view: View,
    /// A loop over events would otherwise draw that warning for each.
    has_warned_of_key: AtomicBool,
}

impl Detector {
    /// Warns of the first bare number that is unlikely to be meant as ns.
    fn warn_of_bare_key(&self, key: &str) {
        if !self.has_warned_of_key.load(Ordering::Relaxed)
            && let Some(doubt) = Key::doubt(key)
            && !self.has_warned_of_key.swap(true, Ordering::Relaxed)
        {
            warn(&doubt);
        }
    }
}

/// The whole detector at one time and run. It never changes.
pub struct Snapshot {
    pub(crate) description: sagrada::Detector,
    store: sagrada::Snapshot,
    pub(crate) view: View,
    navigator: OnceLock<Arc<Navigator>>,
    field: OnceLock<Arc<MagneticField>>,
}

impl Snapshot {
    #[inline]
    pub(crate) fn navigator(&self) -> Result<&Navigator> {
        self.once(&self.navigator, || self.store.navigator_in(&self.view))
    }

    #[inline]
    pub(crate) fn field(&self) -> Result<&MagneticField> {
        self.once(&self.field, || self.store.field())
    }

    /// Reads from the store, and passes on the warnings that came up.
    pub(crate) fn read<T>(&self, read: impl FnOnce(&sagrada::Snapshot) -> Result<T>) -> Result<T> {
        let answer = read(&self.store);
        pass_on(&self.description);
        answer
    }

    /// The next `read` passes it on, unless it has come up before.
    pub(crate) fn warn(&self, warning: Error) {
        self.store.warn(warning);
    }

    /// A failure is not cached: the server may come back.
    #[inline]
    fn once<'a, T>(
        &self,
        cached: &'a OnceLock<Arc<T>>,
        load: impl FnOnce() -> Result<Arc<T>>,
    ) -> Result<&'a T> {
        match cached.get() {
            Some(value) => Ok(value),
            None => {
                with_stack(|| self.read(|_| load())).map(|value| &**cached.get_or_init(|| value))
            }
        }
    }
}

impl Options {
    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let flag = || {
            value
                .parse()
                .map_err(|_| bad_argument("value", "must be `true` or `false`"))
        };
        match name {
            "db" => self.settings.database = Some(value.into()),
            "tag" => self.settings.tag = Some(value.into()),
            "base-tag" => self.settings.base_tags.push(value.into()),
            "as-of" => self.settings.as_of = Some(value.parse()?),
            "overlay" => self.settings.overlays.push(value.into()),
            "override" => self.settings.overrides.push(value.into()),
            "element" => self.settings.elements.push(value.into()),
            "overlap-winner" => self.settings.overlap_winner = value.parse()?,
            "root-key" => self.settings.root_key = Some(value.into()),
            "length-unit" => self.settings.length_unit = Some(value.parse()?),
            "recompute-lengths" => self.settings.recompute_lengths = flag()?,
            "fall-back" => self.settings.fall_back = flag()?,
            "nominal" => self.view = self.view.clone().nominal(flag()?),
            "world" => self.view = self.view.clone().world(value),
            _ => {
                return Err(bad_argument(
                    "name",
                    &format!("is `{name}`, which is no option"),
                ));
            }
        }
        Ok(())
    }

    fn open(self, location: &str) -> Result<Detector> {
        let opened = self.settings.open(location, |warning| warn(&warning));
        let description = opened.map_err(|error| match error.kind() {
            errors::USAGE => {
                bad_argument("options", "has `tag`, `base-tag` or `as-of`, but no `db`")
            }
            _ => error,
        })?;
        pass_on(&description);
        Ok(Detector {
            description,
            has_warned_of_key: AtomicBool::new(false),
            view: self.view,
        })
    }
}

pub(crate) fn hand_over<T>(place: Option<&mut *mut T>, make: impl FnOnce() -> Result<T>) -> Status {
    guarded(|| {
        let place = given(place, "result")?;
        *place = Box::into_raw(Box::new(make()?));
        Ok(())
    })
}

pub(crate) fn free<T>(handle: Option<Box<T>>) {
    guarded(|| {
        drop(handle);
        Ok(())
    });
}

fn snapshot(detector: Option<&Detector>, point: Point) -> Result<Snapshot> {
    let Detector {
        description, view, ..
    } = given(detector, "detector")?;
    Ok(Snapshot {
        description: description.clone(),
        store: description.at(point),
        view: view.clone(),
        navigator: OnceLock::new(),
        field: OnceLock::new(),
    })
}

/// The keys between commas. A date may have a comma of its own: `May 12, 2016`.
fn split_keys(mut text: &str) -> Vec<&str> {
    let mut keys = Vec::new();
    while !text.is_empty() {
        let mut ends = text
            .match_indices(',')
            .map(|(comma, _)| comma)
            .chain([text.len()]);
        let first = ends.next().unwrap_or(text.len());
        let longer = ends
            .next()
            .filter(|&end| text[..end].parse::<Key>().is_ok());
        let end = longer.unwrap_or(first);
        keys.extend(Some(text[..end].trim()).filter(|key| !key.is_empty()));
        text = text.get(end + 1..).unwrap_or_default();
    }
    keys
}

/// Options with nothing set.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_options_new() -> Box<Options> {
    Box::default()
}

/// Does what the command's flag `--name value` does. The names are `db`, `tag`, `as-of`, `world`,
/// `overlap-winner`, `root-key` and `length-unit`; `base-tag`, `overlay`, `override` and `element`,
/// which repeat; and `nominal`, `fall-back` and `recompute-lengths`, which are `true` or `false`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_options_set(
    options: Option<&mut Options>,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    // SAFETY: by the header's rules, they are null or strings.
    let (name, value) = unsafe { (text(name, "name"), text(value, "value")) };
    guarded(|| given(options, "options")?.set(name?, value?))
}

/// Frees options.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_options_free(options: Option<Box<Options>>) {
    free(options);
}

/// Opens an entry file, a folder that holds one, or `conddb:/lhcb.xml`. `options` may be NULL.
/// The location `conddb:` has no geometry, and only the conditions of the option `db`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_open(
    location: *const c_char,
    options: Option<&Options>,
    result: Option<&mut *mut Detector>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let location = unsafe { text(location, "location") };
    hand_over(result, || {
        options.cloned().unwrap_or_default().open(location?)
    })
}

/// The revision of the tag that the detector has pinned; 0 if it has no database.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_revision(
    detector: Option<&Detector>,
    result: Option<&mut u64>,
) -> Status {
    guarded(|| {
        let tag = given(detector, "detector")?.description.tag();
        *given(result, "result")? = tag.map_or(0, |tag| tag.revision().number());
        Ok(())
    })
}

/// Frees a detector. Its snapshots stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_detector_free(detector: Option<Box<Detector>>) {
    free(detector);
}

/// The snapshot at a time, a run, or one of each between commas: `2016-05-12T10:00:00Z,run:1234`.
/// Each may be spelt in any way that `--at` takes. An empty string will do for what does not vary.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_at(
    detector: Option<&Detector>,
    keys: *const c_char,
    result: Option<&mut *mut Snapshot>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let keys = unsafe { text(keys, "keys") };
    hand_over(result, || {
        let mut parsed = Vec::new();
        for key in split_keys(keys?) {
            given(detector, "detector")?.warn_of_bare_key(key);
            parsed.push(key.parse::<Key>()?);
        }
        snapshot(detector, Point::of(&parsed)?)
    })
}

/// The snapshot at a time in ns since 1970 UTC.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_at_time(
    detector: Option<&Detector>,
    time: i64,
    result: Option<&mut *mut Snapshot>,
) -> Status {
    hand_over(result, || {
        if time < DOUBTFUL_BELOW_NS {
            given(detector, "detector")?.warn_of_bare_key(&time.to_string());
        }
        snapshot(detector, Time::from_nanos(time).into())
    })
}

/// The snapshot at a run and a sub-run.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_at_run(
    detector: Option<&Detector>,
    run: i64,
    subrun: i64,
    result: Option<&mut *mut Snapshot>,
) -> Status {
    let run = Run::new(run, subrun).ok_or_else(|| bad_argument("run", "or `subrun` is negative"));
    hand_over(result, || snapshot(detector, run?.into()))
}

/// Frees a snapshot.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_snapshot_free(snapshot: Option<Box<Snapshot>>) {
    free(snapshot);
}
