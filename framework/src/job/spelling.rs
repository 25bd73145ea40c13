//! How the messages of a job name settings.

use sagrada_text::Spelling;

/// The option that does what each flag does.
pub(crate) const OPTION_NAMES: Spelling = Spelling::new(&[
    ("--as-of {}", "CondDBSvc.AsOf = \"{}\""),
    ("--at {}", "EventClockSvc.FakeEventTime"),
    ("--base-tag", "CondDBSvc.BaseTags"),
    ("--db", "CondDBSvc.ConnectionString"),
    ("--element", "DetectorDataSvc.Elements"),
    ("--fall-back", "CondDBSvc.FallBack"),
    ("--length-unit {}", "DetectorDataSvc.LengthUnit = \"{}\""),
    ("--length-unit", "DetectorDataSvc.LengthUnit"),
    ("--overlay", "DetectorDataSvc.Overlays"),
    ("--recompute-lengths", "DetectorDataSvc.RecomputeLengths"),
    ("--record {}", "ApplicationMgr.Record"),
    ("--root-key", "DetectorDataSvc.RootKey"),
    ("--tag", "CondDBSvc.DefaultTAG"),
    // Properties of `AlignTracks`, under whatever name the job runs it.
    ("--beam-direction", "BeamDirection"),
    ("--beam-divergence", "BeamDivergence"),
    ("--beam-spot", "BeamSpot"),
    ("--common-vertex", "CommonVertex"),
    ("--constraints", "Constraints"),
    ("--min-entries", "MinEntries"),
    ("--momentum", "Momentum"),
    ("--per-period", "PerPeriod"),
    ("--period-from", "PeriodFrom"),
    ("--dof {}", "Dof"),
    ("--fix {}", "Fix = {\"{}\"}"),
    ("--float {}", "Float = {\"{}\"}"),
    ("--fix", "Fix"),
    ("--max-iterations", "MaxIterations"),
    ("--mean", "Mean"),
    ("--survey", "Survey"),
    // Those of `ReadPixels`.
    ("--first-pixel", "FirstPixel"),
    ("--first-plane", "FirstPlane"),
]);
