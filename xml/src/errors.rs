//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;
pub use sagrada_text::errors::CYCLE;

pub(crate) use sagrada_detdesc::errors::{
    BAD_ARITHMETIC, FRACTION_SUM, IMPLAUSIBLE_VALUE, INVALID_MATERIAL, INVALID_PLACEMENT,
    INVALID_SOLID, UNKNOWN_PLACEMENT,
};
pub use sagrada_expression::errors::{BAD_EXPRESSION, UNKNOWN_PARAMETER};
pub(crate) use sagrada_text::errors::{
    BAD_NAME, INTEGER_OVERFLOW, INVALID_TABLE, IO, LIMIT, REPEATED_NAME, WRONG_UNIT,
};

/// An export had to change a shape, because its format lacks that.
pub const ALTERED_GEOMETRY: ErrorCode = ErrorCode::new("altered-geometry");
/// A document uses a parameter that it does not define, and others disagree on it.
pub const AMBIGUOUS_PARAMETER: ErrorCode = ErrorCode::new("ambiguous-parameter");
/// A content model in a DTD is malformed.
pub const BAD_XML: ErrorCode = ErrorCode::new("bad-xml");
/// Two documents define a parameter differently.
pub const CONFLICTING_PARAMETER: ErrorCode = ErrorCode::new("conflicting-parameter");
/// A parameterised volume of GDML states another number of copies than it has.
pub const COPY_COUNT: ErrorCode = ErrorCode::new("copy-count");
/// A reference leads to nothing.
pub const DANGLING_REFERENCE: ErrorCode = ErrorCode::new("dangling-reference");
/// A document is not as its DTD demands.
pub const DTD_VIOLATION: ErrorCode = ErrorCode::new("dtd-violation");
/// A volume has no solid and no daughters.
pub const EMPTY_VOLUME: ErrorCode = ErrorCode::new("empty-volume");
/// A document is of another version of its format.
pub const FORMAT_VERSION: ErrorCode = ErrorCode::new("format-version");
/// A transformation stands where it has no effect.
pub const IGNORED_STEP: ErrorCode = ErrorCode::new("ignored-step");
/// A mesh has a hole, a gap, or a repeated or flipped facet, which is mended.
pub const IMPERFECT_MESH: ErrorCode = ErrorCode::new("imperfect-mesh");
/// A volume cannot be divided so.
pub const INVALID_DIVISION: ErrorCode = ErrorCode::new("invalid-division");
/// A loop of GDML has bounds or a step that make no sense.
pub const INVALID_LOOP: ErrorCode = ErrorCode::new("invalid-loop");
/// A document uses a parameter that neither it nor a parent defines.
pub const LOAD_ORDER: ErrorCode = ErrorCode::new("load-order");
/// A DTD is not well formed.
pub const MALFORMED_DTD: ErrorCode = ErrorCode::new("malformed-dtd");
/// A document is not well formed.
pub const MALFORMED_XML: ErrorCode = ErrorCode::new("malformed-xml");
/// An XML element lacks an attribute that it needs.
pub const MISSING_ATTRIBUTE: ErrorCode = ErrorCode::new("missing-attribute");
/// A material has no density.
pub const MISSING_DENSITY: ErrorCode = ErrorCode::new("missing-density");
/// An XML element lacks a child that it needs.
pub const MISSING_ELEMENT: ErrorCode = ErrorCode::new("missing-element");
/// A file that is named or included is not there.
pub const MISSING_FILE: ErrorCode = ErrorCode::new("missing-file");
/// A detector element has a placement path, and no `support` to start it from.
pub const MISSING_SUPPORT: ErrorCode = ErrorCode::new("missing-support");
/// The path of a GDML module fits two files, or starts above the top file's folder.
pub const MODULE_PATH: ErrorCode = ErrorCode::new("module-path");
/// A material of GDML gives Z and A and no element, so the natural element is taken.
pub const NATURAL_ELEMENT: ErrorCode = ErrorCode::new("natural-element");
/// A quantity has no unit, and seems to need one.
pub const NO_UNIT: ErrorCode = ErrorCode::new("no-unit");
/// No volume stands for the world.
pub const NO_WORLD: ErrorCode = ErrorCode::new("no-world");
/// An export has left something out, because its format lacks that.
pub const NOT_EXPORTED: ErrorCode = ErrorCode::new("not-exported");
/// Geant4 refuses this part of a GDML file, whose meaning is plain.
pub const NOT_PORTABLE: ErrorCode = ErrorCode::new("not-portable");
/// A path leads out of the detector's files, its tag or its overlay.
pub const OUTSIDE_LAYERS: ErrorCode = ErrorCode::new("outside-layers");
/// Sorting a polycone's planes has changed its shape.
pub const POLYCONE_REORDERED: ErrorCode = ErrorCode::new("polycone-reordered");
/// Geant4 reads this part of a GDML file as something else than it says, and than sagrada does.
pub const READ_DIFFERENTLY: ErrorCode = ErrorCode::new("read-differently");
/// A document defines a parameter twice, differently.
pub const REDEFINED_PARAMETER: ErrorCode = ErrorCode::new("redefined-parameter");
/// A reference leads to another machine, and nothing is fetched.
pub const REMOTE_REFERENCE: ErrorCode = ErrorCode::new("remote-reference");
/// The slices of a division take another solid than their volume has.
pub const SHARED_SOLID: ErrorCode = ErrorCode::new("shared-solid");
/// A count of atoms has a fraction, which is dropped.
pub const TRUNCATED_COUNT: ErrorCode = ErrorCode::new("truncated-count");
/// A GDML file refers to a name that it does not define.
pub const UNDEFINED_NAME: ErrorCode = ErrorCode::new("undefined-name");
/// An XML element stands where none of its name may.
pub const UNEXPECTED_ELEMENT: ErrorCode = ErrorCode::new("unexpected-element");
/// An XML element has an attribute that means nothing there.
pub const UNKNOWN_ATTRIBUTE: ErrorCode = ErrorCode::new("unknown-attribute");
/// An entity is not declared.
pub const UNKNOWN_ENTITY: ErrorCode = ErrorCode::new("unknown-entity");
/// An optical surface, or what it lies on, is not defined.
pub const UNKNOWN_SURFACE: ErrorCode = ErrorCode::new("unknown-surface");
/// A parameter's type or a YAML tag is not known.
pub const UNKNOWN_TYPE: ErrorCode = ErrorCode::new("unknown-type");
/// An environment variable that a path names is not set.
pub const UNSET_VARIABLE: ErrorCode = ErrorCode::new("unset-variable");
/// Something in a GDML file is broken, and the world does not use it.
pub const UNUSED_FAULT: ErrorCode = ErrorCode::new("unused-fault");
/// The file is not of the format that was expected.
pub const WRONG_FORMAT: ErrorCode = ErrorCode::new("wrong-format");
/// An object is of another kind than is needed there.
pub const WRONG_KIND: ErrorCode = ErrorCode::new("wrong-kind");
