//! Taking all components through the stages before and after the events.

use sagrada_text::{Error, Result};

use crate::component::Plan;
use crate::panics::catching_panics;
use crate::{Context, Stage};

/// How many components have been initialized, and how many started; services and tools come first.
#[derive(Default)]
pub(super) struct Reached {
    initialized: usize,
    started: usize,
}

/// Initializes or starts each component, until one fails.
pub(super) fn advance(
    plan: &mut Plan,
    stage: Stage,
    context: &Context,
    reached: &mut Reached,
) -> Result<()> {
    let done = if stage == Stage::Initialize {
        &mut reached.initialized
    } else {
        &mut reached.started
    };
    for component in 0..plan.shared.len() + plan.nodes.len() {
        enter(plan, component, stage, context)?;
        *done += 1;
    }
    Ok(())
}

/// Stops what was started and finalizes what was initialized, whatever fails on the way.
pub(super) fn wind_down(plan: &mut Plan, context: &mut Context, reached: &Reached) -> Vec<Error> {
    let mut errors = Vec::new();
    for (stage, count) in [
        (Stage::Stop, reached.started),
        (Stage::Finalize, reached.initialized),
    ] {
        // Algorithms in their order, then what they use, the latest made first.
        let shared = plan.shared.len().min(count);
        for component in (shared..count).chain((0..shared).rev()) {
            errors.extend(enter(plan, component, stage, context).err());
            context.has_failed |= !errors.is_empty();
        }
    }
    errors
}

fn enter(plan: &mut Plan, component: usize, stage: Stage, context: &Context) -> Result<()> {
    macro_rules! hook {
        ($component:expr) => {
            catching_panics(|| match stage {
                Stage::Initialize => $component.initialize(context),
                Stage::Start => $component.start(context),
                Stage::Stop => $component.stop(context),
                _ => $component.finalize(context),
            })
        };
    }
    let shared_count = plan.shared.len();
    let (name, outcome) = if let Some((name, shared)) = plan.shared.get_index(component) {
        (name, shared.audit.around(stage, || hook!(shared.component)))
    } else if let Some((name, node)) = plan.nodes.get_index_mut(component - shared_count)
        && let Some(algorithm) = &mut node.algorithm
    {
        (name, node.audit.around(stage, || hook!(algorithm)))
    } else {
        return Ok(());
    };
    outcome.map_err(|error| error.with_note(format!("`{name}` could not {stage}")))
}
