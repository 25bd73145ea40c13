//! Choosing placements as detector elements by pattern, so that they can be aligned.

use foldhash::HashSet;
use sagrada_detdesc::{Description, LogicalVolume};
use sagrada_text::{Error, Pattern, Result};

use crate::errors;

const MAX_ELEMENTS: usize = 200_000;

/// Makes elements of the placements that match a pattern, and of those on the way to them.
pub(crate) fn add_matching_elements(
    description: &mut Description,
    world: &LogicalVolume,
    patterns: &[String],
) -> Result<()> {
    for pattern in patterns {
        let mut steps: Vec<_> = parts_of(pattern).collect();
        if !pattern.contains('/') {
            steps.insert(0, "**");
        }
        let mut search = Search {
            patterns: steps.iter().copied().map(Pattern::for_names).collect(),
            steps,
            dead_ends: HashSet::default(),
            replicas: Vec::new(),
            found: Vec::new(),
        };
        search.below(world, &[0])?;
        if search.found.is_empty() {
            return Err(Error::new(
                errors::NO_MATCH,
                format!("no placement matches `{pattern}`"),
            )
            .with_hint(
                "match a placement's name, or its path as `locate` prints it; \
                    `*` stops at `/`, and `**` does not",
            ));
        }
        for replicas in search.found {
            description.add_element(&replicas)?;
        }
    }
    Ok(())
}

fn parts_of(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|part| !part.is_empty())
}

/// A walk of the unfolded tree that enters no volume twice in vain.
struct Search<'a> {
    steps: Vec<&'a str>,
    /// One for each step.
    patterns: Vec<Pattern>,
    /// The volumes in which nothing matched, each with the states that it was entered in.
    dead_ends: HashSet<(*const LogicalVolume, Vec<usize>)>,
    /// The way from the world to the volume that is being searched.
    replicas: Vec<usize>,
    found: Vec<Vec<usize>>,
}

impl Search<'_> {
    /// `states` are the steps of the pattern that the next name may match.
    fn below(&mut self, mother: &LogicalVolume, states: &[usize]) -> Result<()> {
        let key = (std::ptr::from_ref(mother), states.to_vec());
        if states.is_empty() || self.dead_ends.contains(&key) {
            return Ok(());
        }
        let before = self.found.len();
        for (replica, placement) in mother.placements.iter().enumerate() {
            let mut next = self.after_name(states, &placement.name);
            self.replicas.push(replica);
            if next.pop_if(|last| *last == self.steps.len()).is_some() {
                self.found.push(self.replicas.clone());
            }
            if self.found.len() > MAX_ELEMENTS {
                let message = format!(
                    "`{}` matches over {MAX_ELEMENTS} placements",
                    self.steps.join("/")
                );
                return Err(Error::new(errors::LIMIT, message)
                    .with_hint("name only the parts that are aligned"));
            }
            self.below(&placement.volume, &next)?;
            self.replicas.pop();
        }
        if self.found.len() == before {
            self.dead_ends.insert(key);
        }
        Ok(())
    }

    /// A name with `/` in it is matched as `locate` prints it, as several steps of a path.
    fn after_name(&self, states: &[usize], name: &str) -> Vec<usize> {
        let mut parts = parts_of(name);
        let mut next = self.after(states, parts.next().unwrap_or_default());
        for part in parts {
            next.retain(|state| *state < self.steps.len());
            next = self.after(&next, part);
        }
        next
    }

    fn after(&self, states: &[usize], name: &str) -> Vec<usize> {
        let mut next = Vec::new();
        for &state in states {
            let wild = self.steps[state..]
                .iter()
                .take_while(|step| **step == "**")
                .count();
            if wild > 0 {
                next.push(state);
            }
            match self.patterns.get(state + wild) {
                Some(step) if step.matches(name) => next.push(state + wild + 1),
                Some(_) => {}
                None => next.push(state + wild),
            }
        }
        next.sort_unstable();
        next.dedup();
        next
    }
}
