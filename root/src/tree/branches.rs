//! The columns of a tree and their names, from its branches.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::sync::Arc;

use arrow_schema::Field;
use sagrada_rootio::{Decoded, Layouts, Link, Object};

use super::Shape;
use super::baskets::{self, Basket};
use super::leaves::{self, Content};
use super::read::{Leaf, Tree};
use super::types::Types;
use crate::arrays::{UniqueNames, require_room, unsupported};
use crate::table::{Contents, RootColumn};

/// Up to this version of `TTree`, some of its parts were written otherwise than they are described.
const LAST_EARLY_TREE: i64 = 12;

/// Of branches within branches.
const MAX_LEVELS: usize = 100;

/// The names of a branch.
#[derive(Clone, Default)]
struct Names {
    /// As the file has it, less dimensions and a dot at its end.
    own: String,
    /// From the top-level object on.
    full: String,
    /// From the nearest branch on whose name has a dot.
    short: String,
    /// Its name and those of its parents as the file has them.
    path: String,
}

struct Walk<'a> {
    types: Types<'a>,
    seen: HashSet<usize>,
    parents: Vec<Names>,
    names: UniqueNames,
    columns: Vec<RootColumn>,
    leaves: Vec<Option<Leaf>>,
    /// The column of each leaf so far, by its [`Link::id`]. A counter comes before what it counts.
    column_of_leaf: HashMap<usize, usize>,
    /// The columns whose types alone do not show that they can be read.
    doubtful: Vec<usize>,
}

/// The columns of a tree, whose record is at `position`.
pub(crate) fn describe(
    file: &File,
    tree: &Object,
    position: u64,
    layouts: &Layouts,
) -> Decoded<Contents> {
    if !tree.has("fBranches") {
        return unsupported("the file does not describe the version of `TTree` that it holds");
    }
    let mut walk = Walk {
        types: Types::new(layouts),
        seen: HashSet::new(),
        parents: Vec::new(),
        names: UniqueNames::default(),
        columns: Vec::new(),
        leaves: Vec::new(),
        column_of_leaf: HashMap::new(),
        doubtful: Vec::new(),
    };
    let walked = tree
        .items_of("fBranches")
        .and_then(|all| walk.add_branches(all));
    let is_early = layouts
        .get("TTree", None)
        .is_some_and(|it| it.version <= LAST_EARLY_TREE);
    if is_early && walked.is_err() {
        return unsupported(
            "its tree is of ROOT 4.00 or before, and in a layout that is not known",
        );
    }
    walked?;
    let entries = match tree.int("fEntries") {
        ..0 => return Err("a tree has a negative number of entries".into()),
        // A tree whose branches were filled one by one has not counted them.
        0 => walk
            .leaves
            .iter()
            .flatten()
            .map(|leaf| leaf.entries.end)
            .max()
            .unwrap_or(0),
        entries => entries.cast_unsigned(),
    };
    for (column, leaf) in walk.columns.iter_mut().zip(&walk.leaves) {
        if let Some(leaf) = leaf {
            let has_gaps = leaf.entries.start > 0 || leaf.entries.end < entries;
            let is_optional = has_gaps || leaf.data_type.is_null();
            column.field = Ok(Arc::new(Field::new(
                &leaf.name,
                leaf.data_type.clone(),
                is_optional,
            )));
        }
    }
    let tree = Tree {
        position,
        leaves: walk.leaves,
    };
    for (column, reason) in tree.try_columns(file, &walk.doubtful) {
        walk.columns[column].field = Err(reason);
    }
    keep_unique_short_names(&mut walk.columns, &walk.names);
    Ok(Contents {
        entries,
        columns: walk.columns,
        storage: Arc::new(tree),
    })
}

impl Walk<'_> {
    fn add_branches(&mut self, branches: Vec<Link>) -> Decoded<()> {
        for link in branches {
            if !self.seen.insert(link.id()) || self.parents.len() > MAX_LEVELS {
                return Err("its branches nest without end".into());
            }
            let branch = link.read()?;
            let names = self.names_of(&branch);
            // That of a collection of pointers holds a branch for each class that they point to.
            let is_split = branch.class != "TBranchSTL";
            let children = if is_split {
                branch.items_of("fBranches")?
            } else {
                Vec::new()
            };
            if children.is_empty() || leaves::is_split_collection(&branch) {
                self.add_columns(&branch, &names)?;
            }
            self.parents.push(names);
            self.add_branches(children)?;
            self.parents.pop();
        }
        Ok(())
    }

    /// ROOT starts a member's name with those of some of its parents, or of none.
    fn names_of(&self, branch: &Object) -> Names {
        let stored = branch.text("fName");
        // Brackets hold an array's size, unless a blank sets them off as a unit: `x [cm]`.
        let own = match stored.split_once('[') {
            Some((name, _)) if !name.ends_with(' ') => name,
            _ => &stored,
        };
        let own = own.trim_end_matches('.');
        let Some(parent) = self.parents.last() else {
            return Names {
                own: own.into(),
                full: own.into(),
                short: own.into(),
                path: stored.into(),
            };
        };
        let continued = self.parents.iter().rev().find_map(|parent| {
            let rest = own.strip_prefix(&parent.own)?.strip_prefix('.')?;
            Some((parent, rest))
        });
        let (owner, rest) = continued.unwrap_or((parent, own));
        Names {
            own: own.into(),
            full: format!("{}.{rest}", owner.full),
            short: if own.contains('.') {
                own.into()
            } else {
                format!("{}.{own}", parent.short)
            },
            path: format!("{}/{stored}", parent.path),
        }
    }

    fn add_columns(&mut self, branch: &Object, names: &Names) -> Decoded<()> {
        let baskets: Arc<[_]> = baskets::places(branch)?.into();
        let (first, end) = (branch.int("fFirstEntry"), baskets::end_of_entries(branch));
        if !(0..=end).contains(&first) {
            return Err("a branch has a negative number of entries".into());
        }
        let entries = first.cast_unsigned()..end.cast_unsigned();
        let other_file = branch.text("fFileName");
        for content in leaves::contents(branch, &mut self.types)? {
            let mut column = self.named_column(branch, names, &content);
            let leaf = content.format.and_then(|format| {
                if !other_file.is_empty() {
                    return unsupported(format!("its baskets are in another file, {other_file}"));
                }
                let data_type = format.decode(&Basket::default(), None)?.data_type().clone();
                require_room(&data_type)?;
                Ok(Leaf {
                    name: column.name.clone(),
                    data_type,
                    format,
                    entries: entries.clone(),
                    baskets: baskets.clone(),
                    counter: content
                        .counter
                        .and_then(|id| self.column_of_leaf.get(&id).copied()),
                })
            });
            let index = self.columns.len();
            match &leaf {
                Ok(leaf)
                    if leaf.format.class().is_some() && leaves::may_have_own_streamer(branch) =>
                {
                    self.doubtful.push(index);
                }
                Ok(_) => {}
                Err(fault) => column.field = Err(fault.reason().into()),
            }
            self.column_of_leaf.extend(content.id.map(|id| (id, index)));
            self.columns.push(column);
            self.leaves.push(leaf.ok());
        }
        Ok(())
    }

    fn named_column(&mut self, branch: &Object, names: &Names, content: &Content) -> RootColumn {
        let (ending, path_ending) = match &content.leaf_name {
            Some(leaf) => (format!(".{leaf}"), format!("/{leaf}")),
            // As ROOT calls the leaf with a collection's size.
            None if leaves::is_split_collection(branch) => ("_".into(), String::new()),
            None => Default::default(),
        };
        RootColumn {
            name: self.names.add(format!("{}{ending}", names.full)),
            short_name: Some(format!("{}{ending}", names.short)),
            stored_as: format!("{}{path_ending}", names.path),
            stored_type: content.stored_type.clone(),
            field: Err(String::new()),
        }
    }
}

/// A short name stays with a column if no other has it. Columns of numbers and strings were read
/// before the others were, so one of those keeps its name against them.
fn keep_unique_short_names(columns: &mut [RootColumn], full_names: &UniqueNames) {
    let is_flat = |column: &RootColumn| {
        let field = column.field.as_ref();
        field.is_ok_and(|field| Shape::of_data_type(field.data_type()).is_some())
    };
    let mut uses = HashMap::<_, usize>::new();
    for column in &*columns {
        *uses
            .entry((column.short_name.clone(), is_flat(column)))
            .or_default() += 1;
    }
    for column in columns {
        let uses = |is_flat| {
            uses.get(&(column.short_name.clone(), is_flat))
                .copied()
                .unwrap_or(0)
        };
        let rivals = if is_flat(column) {
            uses(true)
        } else {
            uses(true) + uses(false)
        };
        column
            .short_name
            .take_if(|name| rivals > 1 || full_names.has(name));
    }
}
