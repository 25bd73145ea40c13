//! The web page, as the build has bundled it. Its sources are the TypeScript in `src`.

/// The page's HTML, which loads the other two.
pub const HTML: &str = include_str!("index.html");
/// Its script; empty if the build could not make the bundle.
pub const SCRIPT: &str = include_str!(concat!(env!("OUT_DIR"), "/app.js"));
/// Its style sheet; likewise.
pub const STYLE: &str = include_str!(concat!(env!("OUT_DIR"), "/app.css"));
