//! Going through the children of an element, and running its loops.

use sagrada_text::{Error, Result};

use super::{MAX_LEVELS, Reader, SECTIONS};
use crate::dddb::unknown_child;
use crate::{Element, errors};

/// The most passes of loops and copies of volumes in one description.
const MAX_COPIES: usize = 1_000_000;
/// A loop ends once so many of its passes have failed.
const MAX_FAILED_PASSES: usize = 100;

/// Reads a child. It is given the element that holds it, loops apart, and then the child.
type ReadChild<'r, R> = &'r mut dyn FnMut(&mut R, Element, Element) -> Result<()>;
type ReadKnown<'r, R> = &'r mut dyn FnMut(&mut R, Element) -> Result<()>;

impl Reader<'_> {
    /// Reads the children of an element. A section fails only if the whole reading must end.
    pub(super) fn each(&mut self, parent: Element, read: ReadChild<Self>) -> Result<()> {
        let outcome = self.read_children(parent, parent, read);
        if SECTIONS.contains(&parent.tag()) && self.faults.end.is_none() {
            return Ok(());
        }
        outcome
    }

    /// The same for children that must have one of `tags`.
    pub(super) fn each_tagged(
        &mut self,
        parent: Element,
        tags: &[&str],
        read: ReadKnown<Self>,
    ) -> Result<()> {
        self.each(parent, &mut |reader, parent, child| {
            if tags.contains(&child.tag()) {
                read(reader, child)
            } else {
                Err(unknown_child(parent, child, tags))
            }
        })
    }

    /// The same where Geant4 passes over other children.
    pub(super) fn each_known(
        &mut self,
        parent: Element,
        tags: &[&str],
        read: ReadKnown<Self>,
    ) -> Result<()> {
        self.each(parent, &mut |reader, parent, child| {
            if tags.contains(&child.tag()) {
                return read(reader, child);
            }
            reader.slips.stray(parent, child, tags);
            Ok(())
        })
    }

    /// Gives the first error. Sections and volumes are read to their ends nonetheless.
    fn read_children(
        &mut self,
        owner: Element,
        parent: Element,
        read: ReadChild<Self>,
    ) -> Result<()> {
        let mut outcome = Ok(());
        for child in parent.children() {
            let child_outcome = match child.tag() {
                "loop" => self.run_loop(owner, child, read),
                _ => read(self, owner, child),
            };
            let Err(error) = child_outcome else { continue };
            let error = error.at(child.place());
            if !goes_on_after_errors(owner) {
                return Err(error);
            }
            let fault = self.faults.record(error)?;
            if SECTIONS.contains(&owner.tag()) {
                self.pass_over(owner, child, &fault);
            }
            outcome = outcome.and(Err(fault));
        }
        outcome
    }

    fn run_loop(&mut self, owner: Element, body: Element, read: ReadChild<Self>) -> Result<()> {
        self.note_misplaced_loop(owner, body);
        let variable = body.required("for")?.as_str().trim_ascii();
        let range = self.range_of_loop(body, variable);
        let (from, step, passes) =
            range.map_err(|error| self.lose_variable(variable, body, error))?;
        self.refuse_depth(body)?;
        let before = self.copies;
        self.count_copies(body, passes)?;
        let (mut outcome, mut failures) = (Ok(()), 0);
        for pass in 0..passes as usize {
            let value = from + step * pass as f64;
            self.module.definitions.set(variable, value);
            self.module.loops += 1;
            let pass_outcome = self.read_children(owner, body, read);
            self.module.loops -= 1;
            failures += usize::from(pass_outcome.is_err());
            outcome = outcome.and(pass_outcome);
            let must_end = !goes_on_after_errors(owner) || self.faults.end.is_some();
            if failures > 0 && (must_end || failures == MAX_FAILED_PASSES) {
                return outcome.map_err(|error| self.lose_variable(variable, body, error));
            }
            // What the first pass took tells at once whether loops within loops will be too many.
            if pass == 0 {
                refuse_count(body, passes * (self.copies - before - passes))?;
            }
        }
        outcome
    }

    /// A loop that does not come to its end leaves no value that later definitions could use.
    fn lose_variable(&mut self, variable: &str, body: Element, error: Error) -> Error {
        let fault = error.at(body.place());
        self.module.definitions.lose("variable", variable, &fault);
        fault
    }

    /// The first value, the step and the number of passes.
    fn range_of_loop(&self, body: Element, variable: &str) -> Result<(f64, f64, f64)> {
        let definitions = &self.module.definitions;
        if !definitions.variables.contains(variable) {
            let what = format_args!("a loop over `{variable}`, which is no `<variable>`");
            self.slips
                .refused(body, what, "define the variable of a loop in `<define>`");
        }
        let from = match self.integer(body, "from")? {
            Some(from) => from,
            None => definitions.value_of(variable).unwrap_or(Ok(0.0))?.round(),
        };
        let to = self.number_or_zero(body, "to")?.round();
        let step = self.integer(body, "step")?.unwrap_or_else(|| {
            self.slips
                .refused(body, "a loop without `step`", "add `step=\"1\"`");
            1.0
        });
        if from == to {
            return Ok((from, step, 1.0));
        }
        if from > to && (step < 0.0 || body.optional("from").is_none()) {
            let message = format_args!("this loop from {from} to {to} makes no pass");
            let hint = "as in Geant4, a loop only counts upward, and without `from` it starts \
                where its variable stands";
            self.slips.note(body, errors::INVALID_LOOP, message, hint);
            return Ok((from, step, 0.0));
        }
        let passes = ((to - from) / step).floor() + 1.0;
        if !(passes >= 1.0 && passes.is_finite()) {
            let message = format!("a loop from {from} in steps of {step} never reaches {to}");
            let error = body.error(errors::INVALID_LOOP, message);
            return Err(error.with_hint("count upward, with a positive `step`"));
        }
        Ok((from, step, passes))
    }

    fn note_misplaced_loop(&self, owner: Element, body: Element) {
        let holds = |tag| body.children().any(|child| child.tag() == tag);
        match owner.tag() {
            "solids" | "structure" | "volume" | "paramvol" => {}
            "parameterised_position_size" if !holds("parameters") => {}
            tag @ ("define" | "materials" | "userinfo" | "union" | "subtraction"
            | "intersection" | "multiUnion" | "multiUnionNode" | "scaledSolid") => {
                let hint = "it is run here; for Geant4, write out its passes";
                self.slips
                    .refused(body, format_args!("a loop in `<{tag}>`"), hint);
            }
            tag => {
                let message = format_args!("Geant4 skips a loop in `<{tag}>`, and here it is run");
                self.slips.differs(body, message, "write out its passes");
            }
        }
    }

    pub(super) fn count_copies(&mut self, element: Element, count: f64) -> Result<()> {
        self.copies += count;
        refuse_count(element, self.copies)
    }

    pub(super) fn refuse_depth(&self, element: Element) -> Result<()> {
        let outer_levels: usize = self.outer.iter().map(|module| module.loops + 1).sum();
        if outer_levels + self.module.loops < MAX_LEVELS {
            return Ok(());
        }
        let error = element.error(
            errors::LIMIT,
            format!("loops and files nest over {MAX_LEVELS} deep"),
        );
        Err(error.with_hint("check that no file includes itself"))
    }
}

fn goes_on_after_errors(owner: Element) -> bool {
    SECTIONS.contains(&owner.tag()) || matches!(owner.tag(), "volume" | "assembly")
}

fn refuse_count(element: Element, copies: f64) -> Result<()> {
    if copies <= MAX_COPIES as f64 {
        return Ok(());
    }
    let message = format!("this makes {copies} copies or passes of loops, over {MAX_COPIES}");
    Err(element
        .error(errors::LIMIT, message)
        .with_hint("make a row a volume of its own, and place rows"))
}
