//! The algorithms that ship ready to run. They use only the public API, as a user's crate would.

mod condition_changes;
mod element_positions;
mod text_table;

use sagrada_framework::Components;

/// The framework's own components, and the algorithms of this crate.
pub fn components() -> Components {
    Components::new()
        .algorithm::<element_positions::ElementPositions>(
            "ElementPositions",
            "Writes where detector elements are in each event",
        )
        .algorithm::<condition_changes::ConditionChanges>(
            "ConditionChanges",
            "Writes which parameters of conditions change, and when",
        )
}
