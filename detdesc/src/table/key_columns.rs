//! Which columns of a table are its key.

use sagrada_text::Result;

use super::index::{Index, Repeat};
use super::{KeyValue, MAX_KEY_COLUMNS, Table};

impl Table {
    /// The index for keys of `length` values.
    #[cold]
    pub(super) fn index_for(&self, length: usize) -> Result<Index> {
        let columns = self.declared_key().unwrap_or_else(|| {
            let channels = self.channel_columns();
            if channels.len() == length {
                return channels;
            }
            self.leading_columns().into_iter().take(length).collect()
        });
        if columns.len() != length {
            let values = if length == 1 { "value" } else { "values" };
            return Err(self.bad_key(format!("it has no key of {length} {values}")));
        }
        if let Some([first, channel]) = self.rival_keys(&columns) {
            let rivals = format!("both `{first}` and `{channel}` could be its key");
            return Err(self.bad_key(rivals));
        }
        Index::new(self, columns.clone()).map_err(|Repeat([row, _])| {
            self.bad_key(format!("several rows have {}", self.label(&columns, row)))
        })
    }

    /// As in `pmt,hv_channel,gain`: the first column tells the rows apart, and the guessed key is
    /// a later one that may be the channel of something else.
    fn rival_keys(&self, key: &[usize]) -> Option<[&str; 2]> {
        let (&[guessed], None) = (key, self.declared_key()) else {
            return None;
        };
        let first = *self.leading_columns().first()?;
        let are_rivals = guessed != first
            && self.name(guessed).contains('_')
            && self.name(first) != "index"
            && Index::new(self, vec![first]).is_ok();
        are_rivals.then(|| [self.name(first), self.name(guessed)])
    }

    /// The columns that name a channel, if the key that is guessed may have further ones.
    pub(super) fn key_through_channels(&self) -> Option<Vec<usize>> {
        let last = *self.channel_columns().last()?;
        let mut key = self.intended_key()?;
        let length = key.len();
        key.retain(|&column| column <= last);
        (key.len() < length && self.declared_key().is_none()).then_some(key)
    }

    /// See [`Table::keys`].
    pub(super) fn usual_key(&self) -> &[usize] {
        let is_unique = |key: &Vec<usize>| !key.is_empty() && Index::new(self, key.clone()).is_ok();
        self.usual_key.get_or_init(|| {
            if let Some(declared) = self.declared_key() {
                return Some(declared).filter(is_unique).unwrap_or_default();
            }
            let (channels, leading) = (self.channel_columns(), self.possible_key());
            // Those before a channel, such as its sector and layer, are part of its name.
            let through_channels = leading.iter().rposition(|at| channels.contains(at));
            let shortest = through_channels.map_or(1, |last| last + 1);
            let prefixes = (shortest..=leading.len()).map(|length| leading[..length].to_vec());
            let mut candidates = [channels].into_iter().chain(prefixes);
            candidates.find(is_unique).unwrap_or_default()
        })
    }

    /// The columns that must tell the rows apart, if the declaration or their names say so.
    pub(super) fn intended_key(&self) -> Option<Vec<usize>> {
        if let Some(declared) = self.declared_key() {
            return Some(declared).filter(|key| !key.is_empty());
        }
        let channels = self.channel_columns();
        let mut key = self.possible_key();
        let others: Vec<_> = channels.iter().filter(|at| !key.contains(at)).collect();
        key.extend(others);
        Some(key).filter(|_| !channels.is_empty())
    }

    /// An override may have put other values into a key column, which is then none.
    fn declared_key(&self) -> Option<Vec<usize>> {
        let names = self.layout()?.keys.as_ref()?;
        let column = |name: &String| self.column_named(name).filter(|&at| self.may_be_key(at));
        let columns: Option<_> = names.iter().map(column).collect();
        Some(columns.unwrap_or_default())
    }

    fn channel_columns(&self) -> Vec<usize> {
        let columns = self.columns.clone();
        let channels = columns.filter(|&at| names_channels(self.name(at)) && self.may_be_key(at));
        channels.take(MAX_KEY_COLUMNS).collect()
    }

    fn leading_columns(&self) -> Vec<usize> {
        let columns = self.columns.clone().take(MAX_KEY_COLUMNS);
        columns.take_while(|&at| self.may_be_key(at)).collect()
    }

    /// The leading columns, less the last of a table by channel: that is a value, even if whole.
    fn possible_key(&self) -> Vec<usize> {
        let (mut leading, channels) = (self.leading_columns(), self.channel_columns());
        let is_value = |at: &mut usize| *at + 1 == self.columns.end && !channels.contains(at);
        leading.pop_if(|last| !channels.is_empty() && is_value(last));
        leading
    }

    fn may_be_key(&self, column: usize) -> bool {
        (0..self.row_count).all(|row| KeyValue::at(self.values(column), row).is_some())
    }
}

/// Whether a column is named like `channel`, `component`, `DetID` or `cell_id`; but not `valid`.
#[doc(hidden)]
pub fn names_channels(name: &str) -> bool {
    const NAMES: [&str; 7] = [
        "id",
        "ch",
        "chan",
        "component",
        "detid",
        "cellid",
        "channelid",
    ];
    let lower = name.to_ascii_lowercase();
    let before_id = name.strip_suffix("ID").or(name.strip_suffix("Id"));
    NAMES.contains(&lower.as_str())
        || lower.ends_with("channel")
        || lower.ends_with("_id")
        || before_id.is_some_and(|before| before.ends_with(char::is_lowercase))
}
